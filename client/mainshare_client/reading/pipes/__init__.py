"""The pipes file, from its columns to a network with every gap filled.

There are three steps. `deciding` settles how to read the file, `inventory` reads each of its rows, and `assembly`
builds the network from the rows that remain. The other modules serve those three.
"""
