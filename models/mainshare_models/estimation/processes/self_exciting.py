"""The likelihood of a self-exciting (Hawkes) process, from the supplement of Hammond et al. (2024).

Time is in months. Each pipe's intensity is a background plus the fading effect of its own earlier breaks (their
equation S4), and the log-likelihood is that of any point process (S5):

    intensity(t) = pipe factor x month factor + sum over earlier breaks of alpha exp(-gamma (t - time of that break))
    log-likelihood = sum over breaks of log intensity - integral of the intensity over all pipes and time

Each factor is exp(terms @ coefficients). One break directly causes alpha / gamma more on average, its "offspring".

The supplement loops over every pipe and month, and over every pair of breaks. Here the background's integral needs one
running sum over the months and one look-up a pipe, and the sum over earlier breaks is a linear recursion.
"""

from typing import NamedTuple

import numpy as np

from mainshare_models.estimation.likelihood import Estimate, maximise
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Floats, Integers

_LOG_OFFSPRING_START = np.log(0.2)
_LOG_GAMMA_START = np.log(0.05)
# With one offspring or more for each break, the breaks would multiply without end.
_LOG_OFFSPRING_BOUNDS = (np.log(1e-4), np.log(0.95))
_LOG_GAMMA_BOUNDS = (np.log(1e-3), np.log(3.0))


class Excitation(NamedTuple):
    """How a break excites its pipe: its mean number of offspring, and the rate a month at which its effect fades."""

    offspring: Floats
    gamma: Floats

    def take(self, groups: Integers) -> "Excitation":
        """Give the values of the chosen groups, such as the group of each break."""
        return Excitation(self.offspring[groups], self.gamma[groups])


class HawkesLikelihood:
    """Call this with the parameters to get the log-likelihood and its gradient.

    The parameters are the coefficients of the pipe terms, then those of the month terms, and then, for each group of
    pipes in turn, log(offspring) and log(gamma).

    Args:
        pipe_terms: One row a pipe. The first column must be the constant.
        month_terms: One row a month. Month 0 starts at time 0.
        observed_from: The time at which each pipe's observation starts.
        observed_to: The time at which it ends.
        break_pipe: The pipe of each break. Breaks must be in order of pipe and time.
        break_time: The time of each break.
        group_of_pipe: Pipes of one group share their excitation, and every group must have breaks. By default there
            is one group.
    """

    def __init__(
        self,
        pipe_terms: Floats,
        month_terms: Floats,
        observed_from: Floats,
        observed_to: Floats,
        break_pipe: Integers,
        break_time: Floats,
        group_of_pipe: Integers | None = None,
    ) -> None:
        self.pipe_terms = np.asfortranarray(pipe_terms)
        self.month_terms = month_terms
        self.observed_from = observed_from
        self.observed_to = observed_to
        self.break_pipe = break_pipe
        self.break_time = break_time
        self.break_group = np.zeros_like(break_pipe) if group_of_pipe is None else group_of_pipe[break_pipe]
        self.term_count = pipe_terms.shape[1] + month_terms.shape[1]
        self._terms_at_breaks = np.hstack([pipe_terms[break_pipe], month_terms[break_time.astype(np.int64)]])

        # Most pipes share their span of observation with many others, so each distinct span is integrated once.
        # A complex number lets `np.unique` compare both ends together.
        spans, self._span_of_pipe = np.unique(observed_from + 1j * observed_to, return_inverse=True)
        # These have a row for the starts of the spans and a row for their ends.
        span_limits = np.stack([spans.real, spans.imag])
        self._limit_month = np.minimum(span_limits.astype(np.int64), len(month_terms) - 1)
        self._limit_fraction = span_limits - self._limit_month

        # The recursion takes all pipes' second breaks in one step, then all their third breaks, and so on.
        earlier_breaks = np.arange(len(break_pipe)) - np.searchsorted(break_pipe, break_pipe)
        cuts = np.cumsum(np.bincount(earlier_breaks))[:-1]
        _first_breaks, *self._repeat_breaks = np.split(np.argsort(earlier_breaks, kind="stable"), cuts)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        offspring, gamma = self.excitation(parameters).take(self.break_group)
        alpha = offspring * gamma
        memory, memory_by_age = self._sum_over_earlier_breaks(gamma)
        background = np.exp(self._terms_at_breaks @ parameters[: self.term_count])
        intensity = background + alpha * memory

        term_gradient = (background / intensity) @ self._terms_at_breaks
        relative_alpha = alpha / intensity
        excitation_gradient = self._excitation_gradient(
            by_log_offspring=relative_alpha * memory,
            by_log_gamma=relative_alpha * (memory - gamma * memory_by_age),
        )

        integral, integral_gradient = self.integrated_intensity(parameters)
        log_likelihood = float(np.log(intensity).sum() - integral)
        return log_likelihood, np.append(term_gradient, excitation_gradient) - integral_gradient

    def estimate(self) -> Estimate:
        """Maximise the likelihood, starting from the mean break rate and a mild excitation."""
        break_count = len(self.break_time)
        group_count = self.break_group.max() + 1
        excitation_start = np.tile([_LOG_OFFSPRING_START, _LOG_GAMMA_START], group_count)
        start = np.concatenate([np.zeros(self.term_count), excitation_start])
        start[0] = np.log(break_count / (self.observed_to - self.observed_from).sum())

        offspring_positions = range(self.term_count, len(start), 2)
        bounds = {}
        for position in offspring_positions:
            bounds[position] = _LOG_OFFSPRING_BOUNDS
            bounds[position + 1] = _LOG_GAMMA_BOUNDS
        return maximise(self, start, break_count, bounds, without_prior=(0, *offspring_positions))

    def background_factors(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Give each pipe's factor and each month's factor. Their product is the background, in breaks a month."""
        pipe_coefficients, month_coefficients = np.split(parameters[: self.term_count], [self.pipe_terms.shape[1]])
        return np.exp(self.pipe_terms @ pipe_coefficients), np.exp(self.month_terms @ month_coefficients)

    def excitation(self, parameters: Floats) -> Excitation:
        """Give each group's excitation."""
        offspring, gamma = np.exp(parameters[self.term_count :]).reshape(-1, 2).T
        return Excitation(offspring, gamma)

    def excitation_positions(self, group: int) -> slice:
        """Give the positions of one group's log(offspring) and log(gamma) among the parameters."""
        first = self.term_count + 2 * group
        return slice(first, first + 2)

    def exposure_by_month(self, pipe_factor: Floats) -> Floats:
        """Sum the factors of the pipes that are observed in each month. A part of a month counts in proportion."""
        # A span is all the time before its end, less all the time before its start.
        signed_factor = np.bincount(self._span_of_pipe, pipe_factor) * np.array([[-1], [1]])
        month_count = len(self.month_terms)
        limit_month = self._limit_month.ravel()

        # A limit counts in full in the months before its own, and in its own month by the fraction that it has reached.
        by_limit_month = np.bincount(limit_month, signed_factor.ravel(), month_count)
        whole_months = by_limit_month.sum() - np.cumsum(by_limit_month)
        part_months = np.bincount(limit_month, (signed_factor * self._limit_fraction).ravel(), month_count)
        return np.asarray(whole_months + part_months)

    def integrated_intensity(self, parameters: Floats) -> tuple[float, Floats]:
        """Give the integral of the intensity over all pipes and their observed time, and its gradient."""
        pipe_factor, month_factor = self.background_factors(parameters)
        up_to_month = np.cumsum(month_factor) - month_factor
        within_month = month_factor[self._limit_month] * self._limit_fraction
        up_to_start, up_to_end = up_to_month[self._limit_month] + within_month
        background_by_pipe = pipe_factor * (up_to_end - up_to_start)[self._span_of_pipe]
        background_by_month = self.exposure_by_month(pipe_factor) * month_factor

        # A break has offspring x (1 - exp(-gamma x time left)) before its pipe's observation ends.
        offspring, gamma = self.excitation(parameters).take(self.break_group)
        fading = gamma * (self.observed_to[self.break_pipe] - self.break_time)
        offspring_in_time = offspring * -np.expm1(-fading)

        gradient = [
            background_by_pipe @ self.pipe_terms,
            background_by_month @ self.month_terms,
            self._excitation_gradient(
                by_log_offspring=offspring_in_time, by_log_gamma=offspring * fading * np.exp(-fading)
            ),
        ]
        return float(background_by_pipe.sum() + offspring_in_time.sum()), np.concatenate(gradient)

    def _sum_over_earlier_breaks(self, gamma: Floats) -> tuple[Floats, Floats]:
        """At each break, sum exp(-gamma x age) and age x exp(-gamma x age) over the ages of its pipe's earlier breaks.

        The first sum is the pipe's memory of them, and the second is minus its derivative by gamma. Both follow from
        their values at the break before.
        """
        memory = np.zeros(len(self.break_time))
        memory_by_age = np.zeros(len(self.break_time))
        for breaks in self._repeat_breaks:
            previous = breaks - 1
            wait = self.break_time[breaks] - self.break_time[previous]
            decay = np.exp(-gamma[breaks] * wait)
            memory[breaks] = decay * (1 + memory[previous])
            memory_by_age[breaks] = decay * memory_by_age[previous] + wait * memory[breaks]
        return memory, memory_by_age

    def _excitation_gradient(self, *, by_log_offspring: Floats, by_log_gamma: Floats) -> Floats:
        """Sum each break's two derivatives by group, in the order of the parameters."""
        by_group = [sum_by(self.break_group, by_log_offspring), sum_by(self.break_group, by_log_gamma)]
        return np.column_stack(by_group).ravel()
