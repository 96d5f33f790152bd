"""Simulated utilities with known true rates, and the flaws that real exports have."""
