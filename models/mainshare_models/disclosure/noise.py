"""Exact draws for differential privacy, by the methods of Canonne, Kamath and Steinke (2020).

Noise made from floating-point numbers can betray the value under it, so these use whole numbers alone.
"""

import secrets
from collections.abc import Callable, Sequence
from fractions import Fraction

# Gives a whole number from 0 up to but not including its argument, each as likely as any other.
Dice = Callable[[int], int]


def discrete_laplace(scale: Fraction, dice: Dice = secrets.randbelow) -> int:
    """Draw a whole number x with a chance in proportion to exp(-|x| / scale). This is the paper's algorithm 2."""
    while True:
        # These two parts make a geometric number whose scale is the numerator.
        remainder = dice(scale.numerator)
        if not _bernoulli_exp(remainder, scale.numerator, dice):
            continue
        wholes = 0
        while _bernoulli_exp(1, 1, dice):
            wholes += 1
        size = (remainder + wholes * scale.numerator) // scale.denominator

        is_negative = dice(2) == 1
        # Zero would otherwise come twice, once with each sign.
        if size or not is_negative:
            return -size if is_negative else size


def draw_by_log_weight(log_weights: Sequence[Fraction], dice: Dice = secrets.randbelow) -> int:
    """Draw a position with a chance in proportion to exp(its log weight), by rejection sampling."""
    highest = max(log_weights)
    while True:
        position = dice(len(log_weights))
        wholes, part = divmod(highest - log_weights[position], 1)
        # exp(-2.3) is exp(-1) x exp(-1) x exp(-0.3), so that many draws must all come out true.
        passes_wholes = all(_bernoulli_exp(1, 1, dice) for _ in range(wholes))
        if passes_wholes and _bernoulli_exp(part.numerator, part.denominator, dice):
            return position


def _bernoulli_exp(numerator: int, denominator: int, dice: Dice) -> bool:
    """Be true with a chance of exp(-numerator / denominator), for a fraction from 0 to 1. This is algorithm 1."""
    tries = 1
    while dice(denominator * tries) < numerator:
        tries += 1
    return tries % 2 == 1
