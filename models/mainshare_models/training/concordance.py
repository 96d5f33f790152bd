"""Harrell's and Uno's C-index on virtual pipes, as Daulat et al. (2023) measure them, for any family."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from sksurv.metrics import concordance_index_censored, concordance_index_ipcw
from sksurv.util import Surv

from mainshare_models.artifacts.runtime import batches, encode
from mainshare_models.estimation.virtual_pipes import SHORTEST_PIPE_M
from mainshare_models.export.fitted import Fitted
from mainshare_models.history.spells import cut_at_breaks
from mainshare_models.history.state import PipeState, state_after
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.network import BreakHistory

LAID_FROM = 1945
TAU_YEARS = 65
_RISK_TIMES = np.arange(2.5, 70, 5)


@dataclass(frozen=True)
class Waits:
    """Each spell's pipe, its state when its clock started, its whole years, and whether a break ended it."""

    pipe: Integers
    state: PipeState
    years: Floats
    broke: Flags

    @classmethod
    def of(cls, history: BreakHistory) -> Self:
        """Take the study's spells: no stubs, and no pipes laid before 1945."""
        pipes = history.pipes
        spells = cut_at_breaks(pipes.install_year, history.observed_to, history.breaks)
        waits = cls(
            spells.pipe,
            state_after(history, spells.pipe, spells.start, spells.past),
            np.maximum(np.ceil(spells.end - spells.start), 1),
            spells.broke,
        )
        studied = (pipes.length_m >= SHORTEST_PIPE_M) & (pipes.install_year >= LAID_FROM) & (history.km_years > 0)
        return waits.take(studied[spells.pipe])

    def take(self, rows: Flags) -> Self:
        """Give the marked spells."""
        return replace(
            self, pipe=self.pipe[rows], state=self.state.take(rows), years=self.years[rows], broke=self.broke[rows]
        )

    def harrell(self, risk: Floats) -> float:
        """Give the share of comparable pairs in which the higher risk broke first."""
        return float(concordance_index_censored(self.broke, self.years, risk)[0])

    def uno(self, risk: Floats, censoring: "Waits") -> float:
        """Give the same with pairs weighted against censoring, up to 65 years or the end of the data."""
        tau = min(TAU_YEARS, censoring.years.max())
        known = Surv.from_arrays(censoring.broke, censoring.years)
        judged = Surv.from_arrays(self.broke, self.years)
        return float(concordance_index_ipcw(known, judged, risk, tau)[0])


def risk_of(fitted: Fitted) -> Callable[[PipeState], Floats]:
    """Give the study's risk score as a function of a state: the area under the cumulative hazard."""

    def risk(state: PipeState) -> Floats:
        state = encode(state, fitted.materials, fitted.covariates)
        return np.concatenate(
            [fitted.cumulative_hazard(state.take(rows), _RISK_TIMES).sum(axis=1) for rows in batches(len(state), 1)]
        )

    return risk
