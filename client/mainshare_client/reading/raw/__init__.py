"""A file before anything is known about it: its limits, encoding, cells and words."""
