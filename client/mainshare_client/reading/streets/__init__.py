"""Streets and addresses: from what a person typed to the mains that lie there."""
