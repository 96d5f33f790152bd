"""The breaks file: its events, the window that they span, and the pipe of each."""
