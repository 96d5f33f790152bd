"""Doubting a reading: checking its result, and trying the runners-up."""
