"""Breaks as a random process in time: the likelihoods by the month and by the year, their terms, and simulation."""
