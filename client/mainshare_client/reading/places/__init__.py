"""Coordinates and geometry, and one grid in metres on which the places of all files can be compared.

All but `coordinates` and `points` need the `gis` extra. Coordinates are arrays of shape (rows, 2), with x or longitude
first, and NaN for a row that has none.
"""
