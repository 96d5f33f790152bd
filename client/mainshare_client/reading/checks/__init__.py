"""Checking that a reading is plausible, and trying the second-best decisions where it is not or where they came close.

Start at `retries.read_and_check`.
"""
