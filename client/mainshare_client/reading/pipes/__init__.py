"""The pipes file, from its columns to a network with every gap filled."""
