"""The likelihood of the two models whose hazards are powers of age and of the time since a break.

They are in the supplement of Hammond et al. (2024), as equations S6 (Scheidegger) and S7 (Lin and Yuan). With terms by
pipe and by calendar step, in breaks a year:

    before a pipe's first break     exp(terms) x (age / 40) ^ eta
    after it, with one clock        exp(terms + delta) x (months since the last break) ^ psi
    after it, with two clocks       exp(terms + delta) x (months since the last break) ^ psi x (age / 40) ^ eta

The log-likelihood is the sum of the log intensity at the breaks, less the integral of the intensity. For the integral,
each spell between breaks is cut into "pieces" at the calendar's steps, so that the terms are constant in a piece. The
power is integrated exactly within each piece, since a negative one is infinite at zero. With two clocks, the age after
a break is taken at the middle of the piece.
"""

from dataclasses import dataclass

import numpy as np

from mainshare_models.estimation.design import MONTHS_A_YEAR, Calendar
from mainshare_models.estimation.sample import Sample
from mainshare_schemas.columns import Flags, Floats, Integers

# Age is measured in this unit, so that the constant is the log rate at this age.
AGE_SCALE_YEARS = 40.0


@dataclass(frozen=True)
class _Pieces:
    """One row for each calendar step that each distinct spell passes through.

    A piece's clock is the pipe's age before its first break, and the time since the last break after it.

    Attributes:
        distinct_spell: The number of the distinct spell.
        step: The row of the calendar.
        is_after_break: Whether the pipe has broken before.
        clock_unit_years: The unit in which the clock counts.
        log_clock: The log of the clock, with a row for the starts of the pieces and a row for their ends.
        log_second_clock: The log of the scaled age where that is a second clock, and otherwise 0.
    """

    distinct_spell: Integers
    step: Integers
    is_after_break: Flags
    clock_unit_years: Floats
    log_clock: Floats
    log_second_clock: Floats


class PowerLawLikelihood:
    """Call this with the parameters to get the log-likelihood and its gradient.

    The parameters are the coefficients of the pipe terms, those of the calendar's series, and then eta, delta and psi.

    Args:
        sample: The pipes and their breaks.
        pipe_terms: One row for each pipe of the sample.
        calendar: The steps, with their series.
        two_clocks: Whether age still counts after a break, as in Lin and Yuan's model.
    """

    def __init__(self, sample: Sample, pipe_terms: Floats, calendar: Calendar, *, two_clocks: bool) -> None:
        self._pipe_terms = pipe_terms
        self._step_terms = calendar.values
        self._pipe_of_spell = sample.spells.pipe
        representatives, self._distinct_of_spell = _distinct_spells(sample)
        self._pieces = _cut_into_pieces(sample, representatives, calendar, two_clocks=two_clocks)
        self._sums_at_breaks = _sum_terms_at_breaks(sample, pipe_terms, calendar, two_clocks=two_clocks)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        integral, integral_gradient = self.integrated_intensity(parameters)
        return float(self._sums_at_breaks @ parameters) - integral, self._sums_at_breaks - integral_gradient

    def integrated_intensity(self, parameters: Floats) -> tuple[float, Floats]:
        """Give the integral of the intensity over all pipes and their observed time, and its gradient."""
        pipe_coefficients, step_coefficients, (eta, delta, psi) = np.split(parameters, [self._pipe_terms.shape[1], -3])
        pieces = self._pieces

        # The integral of clock ^ power over a piece is the rise of clock ^ (power + 1), divided by power + 1.
        exponent = np.where(pieces.is_after_break, psi, eta) + 1
        raised_clock = np.exp(exponent * pieces.log_clock)
        step_effect = self._step_terms @ step_coefficients
        factor = (
            np.exp(step_effect[pieces.step] + eta * pieces.log_second_clock + delta * pieces.is_after_break)
            * pieces.clock_unit_years
            / exponent
        )
        integral = factor * _rise(raised_clock)
        derivative_by_power = factor * _rise(raised_clock * pieces.log_clock) - integral / exponent

        # So far the pipes' own factors are left out. A piece stands for all the spells that share it.
        pipe_factor = np.exp(self._pipe_terms @ pipe_coefficients)[self._pipe_of_spell]
        integral_by_spell = pipe_factor * np.bincount(pieces.distinct_spell, integral)[self._distinct_of_spell]
        summed_pipe_factor = np.bincount(self._distinct_of_spell, pipe_factor)[pieces.distinct_spell]
        integral = integral * summed_pipe_factor
        derivative_by_power = derivative_by_power * summed_pipe_factor

        pipe_gradient = np.bincount(self._pipe_of_spell, integral_by_spell) @ self._pipe_terms
        step_gradient = np.bincount(pieces.step, integral, len(self._step_terms)) @ self._step_terms
        by_eta = derivative_by_power @ ~pieces.is_after_break + integral @ pieces.log_second_clock
        by_delta = integral @ pieces.is_after_break
        by_psi = derivative_by_power @ pieces.is_after_break
        gradient = np.concatenate([pipe_gradient, step_gradient, [by_eta, by_delta, by_psi]])
        return float(integral_by_spell.sum()), gradient


def _rise(at_start_and_end: Floats) -> Floats:
    at_start, at_end = at_start_and_end
    return np.asarray(at_end - at_start)


def _distinct_spells(sample: Sample) -> tuple[Integers, Integers]:
    """Find the spells that differ only in their pipe's terms, and so can share their pieces.

    Returns:
        The row of one spell of each distinct kind, and the number of each spell's kind.
    """
    spells = sample.spells
    member = sample.member_of_pipe[spells.pipe]
    install_year = sample.pipes.install_year[spells.pipe]
    keys = np.column_stack([member, spells.past > 0, install_year, spells.start, spells.end])
    # Comparing each row as one block of bytes is quicker than `np.unique(axis=0)`.
    keys_as_bytes = keys.view(f"V{keys.itemsize * keys.shape[1]}").ravel()
    _, representatives, distinct_of_spell = np.unique(keys_as_bytes, return_index=True, return_inverse=True)
    return representatives, distinct_of_spell


def _cut_into_pieces(sample: Sample, representatives: Integers, calendar: Calendar, *, two_clocks: bool) -> _Pieces:
    """Cut the spells at the rows `representatives` wherever a step of the calendar starts."""
    spells = sample.spells
    member = sample.member_of_pipe[spells.pipe[representatives]]
    first_step = calendar.position(member, spells.start[representatives]).astype(np.int64)
    last_step = calendar.position(member, spells.end[representatives]).astype(np.int64)
    distinct_spell = np.repeat(np.arange(len(representatives)), last_step - first_step + 1)
    earlier_pieces = np.arange(len(distinct_spell)) - np.searchsorted(distinct_spell, distinct_spell)
    step = first_step[distinct_spell] + earlier_pieces

    spell = representatives[distinct_spell]
    start = np.clip(calendar.step_starts[step], spells.start[spell], spells.end[spell])
    end = np.clip(calendar.step_starts[step] + 1 / calendar.steps_a_year, spells.start[spell], spells.end[spell])

    install_year = sample.pipes.install_year[spells.pipe[spell]]
    is_after_break = spells.past[spell] > 0
    clock_origin = np.where(is_after_break, spells.start[spell], install_year)
    clock_unit_years = np.where(is_after_break, 1 / MONTHS_A_YEAR, AGE_SCALE_YEARS)
    # The floors keep the logs finite where a clock starts at zero.
    log_clock = np.log(np.maximum((np.stack([start, end]) - clock_origin) / clock_unit_years, 1e-300))
    log_age_at_middle = np.log(np.maximum((start + end) / 2 - install_year, 1e-3) / AGE_SCALE_YEARS)
    log_second_clock = np.where(is_after_break & two_clocks, log_age_at_middle, 0.0)
    return _Pieces(distinct_spell, step, is_after_break, clock_unit_years, log_clock, log_second_clock)


def _sum_terms_at_breaks(sample: Sample, pipe_terms: Floats, calendar: Calendar, *, two_clocks: bool) -> Floats:
    """Sum, over all breaks, what each parameter multiplies in the log intensity.

    The log intensity is linear in the parameters, so these sums are all that the likelihood needs of the breaks.
    """
    spells = sample.spells
    pipe = spells.pipe[spells.broke]
    year = spells.end[spells.broke]
    step = calendar.position(sample.member_of_pipe[pipe], year).astype(np.int64)
    is_repeat = spells.past[spells.broke] > 0
    age_counts = two_clocks | ~is_repeat

    for_eta = age_counts @ np.log((year - sample.pipes.install_year[pipe]) / AGE_SCALE_YEARS)
    for_delta = is_repeat.sum()
    for_psi = is_repeat @ np.log(MONTHS_A_YEAR * (year - spells.start[spells.broke]))
    return np.concatenate(
        [pipe_terms[pipe].sum(axis=0), calendar.values[step].sum(axis=0), [for_eta, for_delta, for_psi]]
    )
