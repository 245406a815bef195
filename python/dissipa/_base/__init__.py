"""What every other subpackage uses: errors, argument checks, text, threads and pickles."""
