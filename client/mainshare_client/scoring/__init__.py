"""A utility's results: scores with their reasons, breaks by year, and backtests."""
