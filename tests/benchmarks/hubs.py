"""What a hub of small members adds to a base model that never saw their region. Each hub runs its own checks."""

import tempfile
from pathlib import Path

import joblib
import numpy as np

from mainshare_hub.publishing import jobs
from mainshare_hub.publishing.releases import current_release
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.artifacts.starter import load_starter
from mainshare_models.disclosure.exact import exact_summary
from mainshare_schemas.errors import ModelError
from mainshare_schemas.materials import Material
from tests.benchmarks.cities import OTHER, SPLITS, network, whole
from tests.benchmarks.markdown import head, row
from tests.rigs.federations import model_of, private, unstated, version_2, yearly
from tests.rigs.hubs import new_rig
from tests.rigs.regions import parts_of, real_region, simulated_region

# One hub for each. No setting was chosen on these draws.
SEEDS = range(1000, 1040)
# A city's last row has as many members as leave it one outsider, or in Calgary six.
MEMBERS = {"Kitchener": (3, 6, 8), "Calgary": (3, 6, 12, 39)}
SIMULATED = {
    "PVC 7, asbestos cement 2": {Material.PVC: 7, Material.ASBESTOS_CEMENT: 2},
    "ductile iron 7, PVC 2": {Material.DUCTILE_IRON: 7, Material.PVC: 2},
    "asbestos cement 7, polyethylene 2": {Material.ASBESTOS_CEMENT: 7, Material.POLYETHYLENE: 2},
    "none": {},
}


def summaries(region, make, seed):
    return [make(member, f"{seed} {number}") for number, member in enumerate(region.members)]


def published_by_a_hub(contributions, base):
    """Give the model that members get, whether it is a release and not the base, and the uploads in quarantine."""
    with tempfile.TemporaryDirectory() as folder, new_rig(Path(folder, "hub")) as rig:
        Path(rig.hub.home, "base.zip").write_bytes(base.to_bytes())
        rig.set(base_model="base.zip")
        receipts = [rig.contribute(f"member {number}", summary) for number, summary in enumerate(contributions)]
        jobs.run_next_job(rig.hub, "benchmark")
        with rig.hub.transaction() as session:
            release = current_release(session, "global")
            model = Artifact(release.card, release.graph) if release else base
    return model, release is not None, sum(receipt.status != "accepted" for receipt in receipts)


def members_alone(region, base, seed):
    """A model with no base, on summaries of version 2, as in 0.2.0. The base stands in if none can be trained."""
    try:
        return model_of(summaries(region, version_2, seed))
    except ModelError:
        return base


def one_hub(region, base, seed):
    model, is_published, quarantined = published_by_a_hub(summaries(region, private, seed), base)
    exact = model_of([exact_summary(member) for member in region.members], base)
    other_kinds = [model_of(summaries(region, make, seed), base) for make in (yearly, unstated)]
    areas, factors = region.judge([base, model, members_alone(region, base, seed), exact, *other_kinds], 0)
    with_records, _ = region.judge([base, model], 3)
    return [is_published, quarantined, *with_records, *areas, *factors]


def report(name, members, regions, base):
    """Print one row from many hubs."""
    runs = (joblib.delayed(one_hub)(region, base, seed) for seed, region in zip(SEEDS, regions, strict=True))
    hubs = joblib.Parallel(n_jobs=2)(runs)
    published, quarantined = np.sum(hubs, axis=0)[:2]
    base_3, hub_3, base_0, hub_0, alone, exact, by_year, by_lot, *factors = np.mean(hubs, axis=0)[2:]
    row(
        name,
        members,
        f"{published:.0f}, {quarantined:.0f}",
        f"{base_0:.3f} ({factors[0]:.2f})",
        f"{hub_0 - base_0:+.4f} ({factors[1]:.2f})",
        f"{alone - base_0:+.4f} ({factors[2]:.2f})",
        f"{hub_3 - base_3:+.4f}",
        f"{exact - hub_0:.4f}",
        f"{exact - by_year:.4f}",
        f"{exact - by_lot:.4f} ({factors[5]:.2f})",
    )


def headings(first):
    head(
        *(first, "members", "published, quarantined", "base", "`global`", "members alone", "`global`, three years"),
        *("noise costs", "sent yearly", "years by lot"),
    )


def real_hubs():
    headings("city")
    for city, counts in MEMBERS.items():
        parts = parts_of(network(city))
        splits = SPLITS[city]
        for count in counts:
            regions = (real_region(parts, count, splits[seed % len(splits)], seed) for seed in SEEDS)
            report(city, count, regions, whole(OTHER[city]))


def simulated_hubs():
    headings("simulated multiples of the starter's rates")
    for name, multiples in SIMULATED.items():
        report(name, 6, (simulated_region(multiples, 6, seed) for seed in SEEDS), load_starter())
