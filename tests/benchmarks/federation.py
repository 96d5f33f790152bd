"""What noise costs, and what a false upload can do, with districts of a city as the members."""

import numpy as np

from mainshare_hub.contributions.plausibility import list_concerns
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.exact import exact_summary
from mainshare_models.disclosure.grid_totals import grid_totals_of
from tests.benchmarks.cities import OTHER, SPLITS, network, whole
from tests.benchmarks.markdown import head, row
from tests.rigs.federations import LIES, area, districts, losses_to_noise, model_of, private, total

DRAWS = 5
YEARS_KNOWN = (0, 3)


def privacy():
    head("city", "epsilon", "loss with no records", "worst split", "with three years", "worst split")
    for city, epsilons in (("Kitchener", (8, 4, 2, 1)), ("Calgary", (4,))):
        # Parts of Calgary are cut down to the size of Kitchener's.
        members = districts(network(city).since(2000), 30)[::5] if city == "Calgary" else districts(network(city))
        for epsilon in epsilons:
            losses = np.array(
                [losses_to_noise(members, split, epsilon, DRAWS, whole(OTHER[city])) for split in SPLITS[city]]
            )
            row(city, epsilon, *(f"{loss:.4f}" for column in losses.T for loss in (column.mean(), column.max())))


def lies():
    head(
        "false upload",
        "held, from a known member",
        "from a newcomer",
        *("totals moved: no records", "3 years", "area lost"),
    )
    members = districts(network("Kitchener"))
    split = 2017
    base = whole("Calgary")
    cases = [(make, n) for make in (private, lambda history, _: exact_summary(history)) for n in range(len(members))]
    for name, lie in {**LIES, "none: an honest upload": lambda history: history}.items():
        held_if_known = 0
        moves = []
        for make, number in cases:
            others = members[:number] + members[number + 1 :]
            pool = [make(member.until(split), seed) for seed, member in enumerate(others)]
            upload = make(lie(members[number].until(split)), 10 + number)
            last = make(members[number].until(split - 1), 20 + number)
            *member_totals, own = (grid_totals_of(evidence_of(contribution)) for contribution in (*pool, last))
            held_if_known += bool(list_concerns(evidence_of(upload), member_totals, own))
            if not list_concerns(evidence_of(upload), member_totals, None):
                moves.append(_moves(model_of(pool, base), model_of([*pool, upload], base), others, split))
        figures = [""] * 3
        if moves:
            mean_move, _, _ = np.mean(moves, axis=0)
            worst_move, worst_move_with_records, worst_loss = np.max(moves, axis=0)
            figures = [f"{mean_move:.1%} ({worst_move:.1%})", f"{worst_move_with_records:.1%}", f"{worst_loss:.4f}"]
        row(name, f"{held_if_known} of {len(cases)}", f"{len(cases) - len(moves)} of {len(cases)}", *figures)


def _moves(before, after, members, split):
    """The largest change in any other member's total, and the larger mean loss of capture area."""
    moved = [max(abs(total(after, m, split, y) / total(before, m, split, y) - 1) for m in members) for y in YEARS_KNOWN]
    lost = [np.mean([area(before, m, split, y) - area(after, m, split, y) for m in members]) for y in YEARS_KNOWN]
    return [*moved, max(lost)]
