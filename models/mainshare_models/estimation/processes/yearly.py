"""The likelihood of the number of breaks by pipe and year, with or without zero inflation (Kleiner and Rajani 2010).

The breaks of a pipe in a year are Poisson (their equation 1). We add the exposure, for years observed only in part:

    mean = exposure x exp(pipe terms + year terms + pipe-year terms)

With zero inflation, a pipe first "resists" for the whole year with probability G, and then has no break. Otherwise its
breaks are Poisson as before (equation 2). A pipe with a higher mean resists less often (equation 4):

    G = exp(g0 - mean) / (1 + exp(g0 - mean))
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

from mainshare_schemas.columns import Floats, Integers


@dataclass(frozen=True)
class YearlyLikelihood:
    """Call this with the parameters to get the log-likelihood and its gradient.

    The parameters are the coefficients of the three kinds of terms in order, and then g0 if `zero_inflated`. A "row"
    is one year of one pipe.

    Attributes:
        pipe_terms: The terms of each pipe.
        year_terms: The terms of each year of the calendar, such as its weather.
        pipe_year_terms: The terms of each row, such as the pipe's age.
        pipe: Each row's position in `pipe_terms`.
        year: Each row's position in `year_terms`.
        exposure_years: How much of each row's year the pipe was observed.
        breaks: Each row's observed breaks.
        zero_inflated: Whether pipes may resist.
    """

    pipe_terms: Floats
    year_terms: Floats
    pipe_year_terms: Floats
    pipe: Integers
    year: Integers
    exposure_years: Floats
    breaks: Floats
    zero_inflated: bool

    def poisson_mean(self, parameters: Floats) -> Floats:
        """Give each row's mean number of breaks if the pipe does not resist."""
        term_counts = [terms.shape[1] for terms in (self.pipe_terms, self.year_terms, self.pipe_year_terms)]
        pipe_coefficients, year_coefficients, pipe_year_coefficients, _g0 = np.split(parameters, np.cumsum(term_counts))
        pipe_effect = self.pipe_terms @ pipe_coefficients
        year_effect = self.year_terms @ year_coefficients
        rate = np.exp(pipe_effect[self.pipe] + year_effect[self.year] + self.pipe_year_terms @ pipe_year_coefficients)
        rate *= self.exposure_years
        return np.asarray(rate)

    def expected_breaks(self, parameters: Floats) -> Floats:
        """Give each row's expected breaks, which with zero inflation are (1 - G) x mean."""
        mean = self.poisson_mean(parameters)
        if not self.zero_inflated:
            return mean
        g0 = parameters[-1]
        return np.asarray(mean * expit(mean - g0))

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        mean = self.poisson_mean(parameters)
        broken_rows = np.flatnonzero(self.breaks)
        counts = self.breaks[broken_rows]
        log_likelihood = counts @ np.log(mean[broken_rows]) - mean.sum() - gammaln(counts + 1).sum()
        # A row's residual is the derivative of its log-likelihood by the log of its mean.
        residual = self.breaks - mean

        g0_gradient = []
        if self.zero_inflated:
            # Every row's Poisson probability is divided by 1 + exp(g0 - mean). That of a row without a break is also
            # multiplied by 1 + exp(g0).
            g0 = parameters[-1]
            unbroken_count = len(mean) - len(broken_rows)
            log_likelihood += unbroken_count * np.logaddexp(0, g0) - np.logaddexp(0, g0 - mean).sum()
            resisting = expit(g0 - mean)
            residual = residual + mean * resisting
            g0_gradient.append(unbroken_count * expit(g0) - resisting.sum())

        pipe_gradient = np.bincount(self.pipe, residual, len(self.pipe_terms)) @ self.pipe_terms
        year_gradient = np.bincount(self.year, residual, len(self.year_terms)) @ self.year_terms
        pipe_year_gradient = residual @ self.pipe_year_terms
        return float(log_likelihood), np.concatenate([pipe_gradient, year_gradient, pipe_year_gradient, g0_gradient])
