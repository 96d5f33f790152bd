"""Pipes and their breaks through time: states, spells, neighbours, weather and observed rates."""
