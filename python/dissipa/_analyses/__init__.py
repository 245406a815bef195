"""Questions about a system, and their answers."""
