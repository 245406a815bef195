"""What all formats share: a table of columns, with its units and its time."""
