"""Taking in and reviewing members' data."""
