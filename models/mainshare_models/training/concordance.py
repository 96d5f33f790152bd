"""Harrell's and Uno's C-index on virtual pipes, as Daulat et al. (2023) measure them, for any family.

The study cuts a pipe with n breaks into n + 1 virtual pipes, each of which is one wait for a break. A C-index is the
share of pairs of those in which the one with the higher risk broke sooner.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from sksurv.metrics import concordance_index_censored, concordance_index_ipcw
from sksurv.util import Surv

from mainshare_models.artifacts.runtime import batches, encode_for_model
from mainshare_models.estimation.virtual_pipes import SHORTEST_PIPE_M
from mainshare_models.export.fitted import FittedModel
from mainshare_models.history.spells import cut_at_breaks
from mainshare_models.history.state import PipeState, states_at_dates
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.network import BreakHistory

# The study leaves out older pipes, whose early breaks came long before any records.
_FIRST_YEAR_LAID = 1945
# Uno's index compares waits up to this length, which is usually called tau.
_LONGEST_WAIT_COMPARED_YEARS = 65
# The middles of five-year steps, at which the cumulative hazard is summed for a risk score.
_RISK_TIMES_YEARS = np.arange(2.5, 70, 5)


@dataclass(frozen=True)
class Waits:
    """The virtual pipes of a network, with one row each.

    Attributes:
        pipe: The real pipe's row in the network.
        state: Its state when the wait began: when it was laid, or just after a break.
        years: The length of the wait, rounded up to whole years.
        broke: Whether a break ended it. If none did, the wait is censored.
    """

    pipe: Integers
    state: PipeState
    years: Floats
    broke: Flags

    @classmethod
    def of(cls, history: BreakHistory) -> Self:
        """Cut a network into virtual pipes as the study does, with no stubs and no pipes laid before 1945."""
        pipes = history.pipes
        spells = cut_at_breaks(pipes.install_year, history.observed_to, history.breaks)
        waits = cls(
            pipe=spells.pipe,
            state=states_at_dates(history, spells.pipe, spells.start, spells.past),
            years=np.maximum(np.ceil(spells.end - spells.start), 1),
            broke=spells.broke,
        )
        is_long_enough = pipes.length_m >= SHORTEST_PIPE_M
        is_recent_enough = pipes.install_year >= _FIRST_YEAR_LAID
        is_studied = is_long_enough & is_recent_enough & (history.km_years > 0)
        return waits.take(is_studied[spells.pipe])

    def take(self, rows: Flags) -> Self:
        """Give the marked waits."""
        return replace(
            self, pipe=self.pipe[rows], state=self.state.take(rows), years=self.years[rows], broke=self.broke[rows]
        )

    def harrell(self, risk: Floats) -> float:
        """Give Harrell's C-index: the share of comparable pairs in which the wait with the higher risk ended first."""
        c_index, *_ = concordance_index_censored(self.broke, self.years, risk)
        return float(c_index)

    def uno(self, risk: Floats, censoring: "Waits") -> float:
        """Give Uno's C-index, which weighs each pair by the inverse of its probability of escaping censoring (IPCW).

        That probability is estimated from the waits in `censoring`. Pairs count up to 65 years or the end of the data.
        """
        tau = min(_LONGEST_WAIT_COMPARED_YEARS, censoring.years.max())
        censoring_outcomes = Surv.from_arrays(censoring.broke, censoring.years)
        outcomes = Surv.from_arrays(self.broke, self.years)
        c_index, *_ = concordance_index_ipcw(censoring_outcomes, outcomes, risk, tau)
        return float(c_index)


def risk_function(fitted: FittedModel) -> Callable[[PipeState], Floats]:
    """Give the study's risk score as a function of a state. It goes by the area under the cumulative hazard."""

    def risk(state: PipeState) -> Floats:
        state = encode_for_model(state, fitted.materials, fitted.covariates)
        by_batch = [
            fitted.cumulative_hazard(state.take(rows), _RISK_TIMES_YEARS).sum(axis=1)
            for rows in batches(len(state), column_count=1)
        ]
        return np.concatenate(by_batch)

    return risk
