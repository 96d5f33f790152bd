"""Judging the links as a whole, by the share of the breaks that found a pipe."""

from dataclasses import replace

import numpy as np

from mainshare_client.reading.breaks.events import BreaksFile
from mainshare_client.reading.breaks.link_results import LinkMethod, Links
from mainshare_client.reading.decisions.notes import Stage
from mainshare_schemas.columns import Flags
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

# Below this rate the user is warned.
LOW_MATCH_RATE = 0.7

_DEFAULT_LEAST_MATCH_RATE = 0.25
# If fewer ids than this match, they are those of another system, and not of a larger network.
_CHANCE_MATCH_RATE = 0.02


def least_match_rate(file: BreaksFile) -> float:
    """Give the share of matches below which none is trusted."""
    override = file.settings.least_match_rate
    return _DEFAULT_LEAST_MATCH_RATE if override is None else override


def check_match_rate(file: BreaksFile, used: Flags, links: Links) -> Stage[Links]:
    """Return the links if enough of the rows in use have a pipe, and otherwise links with no pipes at all."""
    # A row that offers nothing to link by says nothing of whether the two files belong together.
    tried = used & (links.method != LinkMethod.NONE)
    rate = float((links.pipe[tried] >= 0).mean()) if tried.any() else 0
    least_rate = least_match_rate(file)
    headline = f"ONLY {rate:.0%} OF THE BREAKS MATCH A PIPE"
    if rate >= least_rate and rate > 0:
        if rate < LOW_MATCH_RATE:
            yield file.file_finding("low_match_rate", f"{headline}. Only those tell which pipes are worst.")
        return links

    # So few matches are mostly chance: breaks of other pipes that happen to lie beside these.
    commonest_method = int(np.bincount(links.method[tried], minlength=1).argmax())
    totals_only = _is_log_of_this_network(commonest_method, rate) and file.settings.count_unlinked is not False
    if tried.any():
        yield file.decision("least_match_rate", least_rate, "below this share of matches, none is trusted")
        outcome = "so none is linked" if totals_only else "so none is used and the pipes are scored without history"
        remedy = Remedy(Action.LOWER_LEAST_MATCH_RATE, setting=("breaks", "least_match_rate")) if rate else None
        yield file.file_finding("low_match_rate", Message(f"{headline}, {outcome}.", remedy))
    return replace(Links.without_pipes(len(used)), method=links.method, has_id=links.has_id, totals_only=totals_only)


def _is_log_of_this_network(commonest_method: int, match_rate: float) -> bool:
    """Tell whether a log that hardly links is still taken to be of these pipes, and not of another network."""
    if commonest_method == LinkMethod.ID:
        return match_rate < _CHANCE_MATCH_RATE
    return commonest_method in (LinkMethod.NONE, LinkMethod.ADDRESS)
