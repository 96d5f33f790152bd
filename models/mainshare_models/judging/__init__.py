"""Judging rankings and totals on later breaks."""
