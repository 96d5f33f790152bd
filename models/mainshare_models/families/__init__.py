"""One module for each model family, and their registry. The families need the `models` extra."""
