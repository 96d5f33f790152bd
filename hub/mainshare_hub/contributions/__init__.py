"""Members' data on the hub: taking them in, checking and reviewing them, and deleting them."""
