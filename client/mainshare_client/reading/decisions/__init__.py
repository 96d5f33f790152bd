"""What the user and the reader have decided about a file, and what was found in it."""
