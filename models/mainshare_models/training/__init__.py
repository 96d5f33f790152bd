"""From a pool of contributions to a judged artifact. This needs the `models` extra."""
