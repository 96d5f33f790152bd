import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sksurv.compare import compare_survival
from sksurv.nonparametric import nelson_aalen_estimator
from sksurv.util import Surv

import mainshare_models.families
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.sample import Sample
from mainshare_models.estimation.virtual_pipes import cut_into_virtual_pipes
from mainshare_models.families import forest
from mainshare_models.families.forest_kernel import grow, walk
from mainshare_models.history.state import state_at
from mainshare_models.training.hold_outs import by_pipes_left_out
from mainshare_models.training.trainer import fit_family
from mainshare_schemas.errors import ModelError
from tests.benchmarks.study import compare
from tests.rigs.networks import network, simulated


def one_tree(bins, years, broke, least_rows):
    ones = np.ones(len(years), dtype=np.int64)
    spells = np.zeros(len(years), np.int16), years.astype(np.int16), broke.astype(np.uint8)
    return forest.GrownTree(
        *grow(bins.astype(np.uint8), *spells, ones, ones, int(years.max()), least_rows, len(bins), 0, np.array([0.3]))
    )


def test_the_split_is_the_log_rank_tests_and_the_leaves_are_nelson_aalens():
    random = np.random.default_rng(0)
    bins = random.integers(0, 10, (2, 1000))
    waits = np.ceil(random.exponential(np.where(bins[1] > 4, 12, 30)))
    years = np.minimum(waits, 25)
    broke = waits <= 25
    tree = one_tree(bins, years, broke, 380)
    tests = {
        (f, t): compare_survival(Surv.from_arrays(broke, years), bins[f] > t)[0] for f in (0, 1) for t in (3, 4, 5)
    }
    assert [tuple(split[:2]) for split in tree.splits] == [max(tests, key=tests.get)]
    for leaf, curve in enumerate(tree.curves(point_count=27, smoothed=False)):
        rows = walk(bins.astype(np.uint8), tree.splits) == leaf
        times, hazard = nelson_aalen_estimator(broke[rows], years[rows])
        assert curve[times.astype(int)] == pytest.approx(hazard)


def hazard_of(rows, entry, years, events, weight):
    at_risk = np.array([weight[rows & (entry < year) & (year <= years)].sum() for year in range(years.max() + 2)])
    return np.cumsum(np.bincount(years[rows], events[rows], len(at_risk)) / np.maximum(at_risk, 1))


@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([1, 1000]))
def test_every_split_and_leaf_of_a_tree_is_what_its_own_rows_give(seed, features, longest_m):
    random = np.random.default_rng(seed)
    least = 4
    bins = random.integers(0, random.choice([1, 2, 5, 200], (features, 1)), (features, 150)).astype(np.uint8)
    entry = random.integers(0, 30, 150)
    years = entry + random.integers(1, 15, 150)
    broke = random.random(150) < 0.4
    size = random.integers(1, longest_m + 1, 150)
    drawn = random.poisson(1, 150)
    spells = entry.astype(np.int16), years.astype(np.int16), broke.astype(np.uint8)
    tree = forest.GrownTree(*grow(bins, *spells, size, drawn, years.max(), least, features, 0, random.random(7)))
    curves = tree.curves(years.max() + 2, smoothed=False)
    waiting = [(0 if len(tree.splits) else -1, drawn > 0)]
    for node, rows in waiting:
        hazard = hazard_of(rows, entry, years, drawn * broke, drawn * size)
        expected = drawn * size * (hazard[years] - hazard[entry]) * rows
        scores = {None: 0}
        for feature, column in enumerate(bins):
            for highest in np.unique(column[rows]):
                left = rows & (column <= highest)
                variance = expected[left].sum() * expected[~left].sum() / max(expected.sum(), 1)
                if least <= left.sum() <= rows.sum() - least and variance > 1e-9:
                    scores[feature, highest] = (drawn * broke - expected)[left].sum() ** 2 / variance
        if node < 0:
            assert (curves[~node], max(scores.values())) == (pytest.approx(hazard), pytest.approx(0, abs=1e-9))
            continue
        feature, highest, left, right = tree.splits[node]
        assert scores[feature, highest] == pytest.approx(max(scores.values()), abs=1e-9)
        waiting += [(left, rows & (bins[feature] <= highest)), (right, rows & (bins[feature] > highest))]


def test_no_leaf_is_under_the_least_size():
    random = np.random.default_rng(1)
    bins = random.integers(0, 200, (3, 5000))
    tree = one_tree(bins, random.integers(1, 40, 5000), random.random(5000) < 0.3, 25)
    sizes = np.bincount(walk(bins.astype(np.uint8), tree.splits))
    assert sizes.min() >= 25
    assert len(sizes) > 100


def test_delayed_entry_recovers_a_rate_that_the_recipe_understates():
    random = np.random.default_rng(2)
    pipe = np.repeat(np.arange(20_000), random.poisson(0.02 * 20, 20_000))
    history = network(
        20_000,
        list(zip(pipe, random.uniform(2000, 2019.9, len(pipe)), strict=True)),
        install_year=random.integers(1946, 2000, 20_000),
    )
    pool = Pool([anonymous_records(history)], 0, {"trees": "10"})
    state = state_at(network(1, install_year=2000), 2010)
    ours, recipe = (
        fit_family(family, pool).cumulative_hazard(state, np.array([20.0]))[0, 0] for family in ("forest", "rsf")
    )
    assert ours == pytest.approx(0.4, rel=0.1)
    assert recipe < 0.25


def test_threads_do_not_change_the_forest():
    data = cut_into_virtual_pipes(Sample.from_pool(Pool([anonymous_records(simulated())])), 0)
    alone, shared = (forest.grow_forest(data, forest.Options(trees=12), 5, threads)[1] for threads in (1, 3))
    assert [tree.splits.tolist() for tree in alone] == [tree.splits.tolist() for tree in shared]


def test_a_missing_kernel_says_what_to_install(monkeypatch):
    monkeypatch.delattr(mainshare_models.families, "forest_kernel")
    monkeypatch.setitem(sys.modules, "mainshare_models.families.forest_kernel", None)
    with pytest.raises(ModelError, match="Install a C compiler"):
        fit_family("forest", Pool([anonymous_records(simulated())]))


def test_the_recipe_reaches_the_published_c_indices_on_kitchener(kitchener):
    results, importance = by_pipes_left_out(kitchener.network, "rsf", Pool([]))
    harrell, uno = (result.value for result in results)
    assert harrell >= 0.82
    assert uno >= 0.72
    assert "previous breaks" in [row[0] for row in importance.rows[:2]]


def test_the_comparison_gives_local_global_and_reference_models():
    members = [
        anonymous_records(simulated(seed, pipes=pipes, climate=2))
        for seed, pipes in enumerate((4000, 3500, 3000, 2500))
    ]
    results = compare(members, "forest", 1, 0)
    assert np.isnan(results[:, 0, 2:, 0]).tolist() == np.eye(4, 3, dtype=bool).tolist()
    assert np.nanmin(results[..., 0]) > 0.65


def test_the_published_form_is_the_papers_recipe():
    recipe = {"leaf": "3", "laid_from": "1945", "delayed_entry": "false", "per_metre": "false", "smoothing": "0"}
    records = [anonymous_records(simulated())]
    published, spelled_out, sound = (
        fit_family("forest", Pool(records, 0, {"trees": "3", **options})).to_onnx()
        for options in ({"form": "published"}, recipe, {})
    )
    assert published == spelled_out != sound
