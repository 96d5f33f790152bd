"""One hub's home folder: its settings, secrets, database and locks."""
