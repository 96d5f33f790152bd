"""What a user can do about a problem, as data that a terminal, a page and a report each word for their own reader."""
