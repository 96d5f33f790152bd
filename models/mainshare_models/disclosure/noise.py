"""Discrete Laplace noise, drawn exactly, by the method of Canonne, Kamath and Steinke (2020).

Noise made from floating-point numbers can betray the value under it, so this uses whole numbers alone.
"""

import secrets
from collections.abc import Callable
from fractions import Fraction

# Gives a whole number from 0 up to but not including its argument, each as likely as any other.
Dice = Callable[[int], int]


def discrete_laplace(scale: Fraction, dice: Dice = secrets.randbelow) -> int:
    """Draw a whole number x with a chance in proportion to exp(-|x| / scale)."""
    while True:
        remainder = dice(scale.numerator)
        if not _decays(remainder, scale.numerator, dice):
            continue
        wholes = 0
        while _decays(1, 1, dice):
            wholes += 1
        size = (remainder + wholes * scale.numerator) // scale.denominator
        negative = dice(2) == 1
        # Zero would otherwise come twice, once with each sign.
        if size or not negative:
            return -size if negative else size


def _decays(numerator: int, denominator: int, dice: Dice) -> bool:
    """Be true with a chance of exp(-numerator / denominator), for a fraction from 0 to 1."""
    tries = 1
    while dice(denominator * tries) < numerator:
        tries += 1
    return tries % 2 == 1
