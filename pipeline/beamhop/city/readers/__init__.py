"""One reader a format. Each hands on what the file says, and interprets no column."""
