"""`make study` repeats Daulat's comparison on a simulated federation of its size, and on the real data."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.pool import Pool
from mainshare_models.simulator.towns import random_town, simulate
from mainshare_models.training.concordance import Waits, risk_function
from mainshare_models.training.hold_outs import TEST_SHARE
from mainshare_models.training.trainer import fit_family
from mainshare_schemas.columns import Floats
from mainshare_schemas.contribution import Records
from mainshare_schemas.network import Network
from tests.benchmarks.cities import network
from tests.benchmarks.markdown import head, row

_STUDY_PIPES = (32_000, 22_000, 16_000, 11_000, 8_000, 7_000, 5_000, 4_000, 3_000)
_STUDY_BREAKS = 18_500
REFERENCES = 3
MODELS = ("local", "global", *(f"reference {number}" for number in range(1, REFERENCES + 1)))


def simulate_study(seed: int) -> list[Network]:
    """Give nine utilities of the size of Daulat et al.'s (2023): 108,000 pipes and 18,500 breaks."""
    towns = [replace(random_town(9 * seed + n, records_to=2016), pipes=pipes) for n, pipes in enumerate(_STUDY_PIPES)]
    drafts = [simulate(town, 9 * seed + n) for n, town in enumerate(towns)]
    # Twice too many breaks are drawn, and then thinned at random to the study's number.
    scale = 2 * _STUDY_BREAKS / sum(len(draft.network.breaks) for draft in drafts)
    networks = [simulate(replace(t, climate=t.climate * scale), 9 * seed + n).network for n, t in enumerate(towns)]
    ends = np.cumsum([len(network.breaks) for network in networks])
    kept = np.split(np.random.default_rng(seed).permutation(ends[-1]) < _STUDY_BREAKS, ends[:-1])
    return [n.model_copy(update={"breaks": n.breaks.take(rows)}) for n, rows in zip(networks, kept, strict=True)]


def compare(members: Sequence[Records], family: str, repeats: int, seed: int, **options: str) -> Floats:
    """Give Harrell's and Uno's C-index by member, repeat and model; NaN where a reference would judge itself.

    Each repeat draws a fifth of a member's pipes. The local model is trained on the rest, the global one on
    all other members, and each reference on one of the three largest.
    """
    largest = np.argsort([-len(member.pipes) for member in members])[:REFERENCES]
    references = {int(n): risk_function(fit_family(family, Pool([members[n]], seed, options))) for n in largest}
    results = np.full((len(members), repeats, len(MODELS), 2), np.nan)
    random = np.random.default_rng(seed)
    for number, member in enumerate(members):
        waits = Waits.of(member)
        others = risk_function(fit_family(family, Pool([m for m in members if m is not member], seed, options)))
        outside = [others(waits.state), *(None if n == number else risk(waits.state) for n, risk in references.items())]
        for repeat in range(repeats):
            held = random.random(len(member.pipes)) < TEST_SHARE
            rows = held[waits.pipe]
            test = waits.take(rows)
            local = risk_function(fit_family(family, Pool([member.select(~held)], seed + repeat, options)))
            for model, risk in enumerate([local(test.state), *(None if r is None else r[rows] for r in outside)]):
                if risk is not None:
                    results[number, repeat, model] = test.harrell(risk), test.uno(risk, waits)
    return results


def on_real_data(family: str, repeats: int, seed: int) -> None:
    """Print it for Kitchener's six districts, Calgary and QWAT, with and without previous breaks as an input."""
    city = network("Kitchener")
    district = city.pipes.classes["rel_cleaning_area"]
    named = {f"Kitchener {n}": city.select(district == str(n)) for n in range(1, 7)}
    named |= {"Calgary": network("Calgary").since(2000), "QWAT": network("QWAT")}
    members = [anonymous_records(own) for own in named.values()]
    largest = [list(named)[n] for n in np.argsort([-len(member.pipes) for member in members])[:REFERENCES]]
    results = {kept: compare(members, family, repeats, seed, previous_breaks=kept) for kept in ("true", "false")}
    head("member", "breaks", "previous breaks", "local", "global", *(f"{name}'s" for name in largest), "no fit")
    for number, (name, member) in enumerate(zip(named, members, strict=True)):
        waits = Waits.of(member)
        by_length = waits.state.length_m / (waits.state.length_m.max() + 1)
        for kept, risk in (("true", waits.state.past_breaks + by_length), ("false", by_length)):
            indices = [*results[kept][number].mean(axis=0), (waits.harrell(risk), waits.uno(risk, waits))]
            first = (name, f"{len(member.breaks):,}", "with") if kept == "true" else ("", "", "without")
            row(*first, *map(_cell, indices))


def _cell(indices: Sequence[float]) -> str:
    return "" if np.isnan(indices[0]) else "{:.3f} / {:.3f}".format(*indices)


def main() -> None:
    """Print the comparison as a Markdown table."""
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.study", description=__doc__)
    parser.add_argument("--family", default="forest")
    parser.add_argument("--repeats", type=int, default=15)
    parser.add_argument("--real", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if given.real:
        return on_real_data(given.family, given.repeats, given.seed)
    members = [anonymous_records(network) for network in simulate_study(given.seed)]
    results = compare(members, given.family, given.repeats, given.seed).mean(axis=1)
    print(f"Simulated utilities, {given.family}: mean Harrell's / Uno's C-index over {given.repeats} repeats\n")
    print(f"| utility | pipes | breaks | {' | '.join(MODELS)} |\n|{' --- |' * (len(MODELS) + 3)}")
    sizes = np.array([(len(member.pipes), len(member.breaks)) for member in members])
    rows = [
        *zip(range(1, len(members) + 1), sizes, results, strict=True),
        ("all", sizes.sum(axis=0), np.nanmean(results, axis=0)),
    ]
    for name, (pipes, breaks), by_model in rows:
        row(name, f"{pipes:,}", f"{breaks:,}", *map(_cell, by_model))


if __name__ == "__main__":
    main()
