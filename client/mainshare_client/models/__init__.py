"""The models that a utility can use: loading, listing and fitting them."""
