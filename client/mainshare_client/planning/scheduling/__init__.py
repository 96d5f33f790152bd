"""Which of the work on offer is done, and in which year."""
