"""What may leave a utility: summaries, anonymous records and coarse profiles."""
