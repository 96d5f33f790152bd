"""Telling which column holds which field."""
