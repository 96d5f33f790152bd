"""Accuracy on real utilities, each read from its two files with no mapping."""

import time
from functools import cache

import numpy as np

from mainshare_client.api import plan, read, score
from mainshare_client.models.loading import load_model
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.families.registry import FAMILIES
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.judging.capture import capture_curve
from mainshare_models.judging.trials import RULES, resampled_areas, run_trial
from mainshare_models.simulator import exports
from mainshare_models.training.concordance import Waits
from mainshare_models.training.hold_outs import TEST_SHARE, by_pipes_left_out
from mainshare_models.training.trainer import fit_family, train
from tests.benchmarks.markdown import head, row
from tests.rigs.addresses import by_address, capture_area, share_with_the_true_pipe
from tests.rigs.needs import data_folder
from tests.rigs.networks import pooled_model
from tests.rigs.plans import breaks_covered, neighbours_in_other_years
from tests.rigs.published_rates import SURVEYED, starter_rate

FILES = {
    "Kitchener": ("kitchener/Water_Mains.csv", "kitchener/Water_Main_Breaks.csv"),
    "Calgary": ("calgary-rebuilt/pipes.csv", "calgary-rebuilt/breaks.csv"),
    "QWAT": ("qwat/pipes.csv", "qwat/leaks.csv"),
}
SPLITS = {"Kitchener": (2007, 2012, 2017), "Calgary": (2010, 2015), "QWAT": (2002, 2007, 2012)}
# Every year with five years of sound records on either side.
EVERY_SPLIT = {"Kitchener": range(2002, 2018), "Calgary": range(2005, 2016)}
OTHER = {"Kitchener": "Calgary", "Calgary": "Kitchener"}
FAMILY_SPLITS = (2012, 2017)
PARTS = 30


@cache
def utility(city):
    return read(*(data_folder() / name for name in FILES[city]))


def network(city):
    return utility(city).network


@cache
def earlier(city, split):
    return train(Pool([summarise(network(city).until(split))]), name="earlier")


@cache
def whole(city):
    """Calgary's breaks before 2000 are a biased remnant, so a model for others starts there."""
    return train(Pool([summarise(network(city).since(2000 if city == "Calgary" else 1997))]), name="whole")


def areas(trials):
    by_trial = [[ranking.credit for ranking in trial.rankings] for trial in trials]
    return np.hstack(by_trial).mean(axis=1)


def ranking():
    head("city", "from", "breaks", "adapted", "not adapted", *RULES, "worst tenth: expected, found")
    for city in OTHER:
        for split in SPLITS[city]:
            model = [earlier(city, split)]
            trial = run_trial(network(city), model, split, 5)
            adapted, *rules = areas([trial])
            alone = areas([run_trial(network(city).since(split), model, split, 5)])[0]
            outlook = make_forecast(model[0], network(city), split, 5)
            hoped = capture_curve(outlook.breaks_per_km_year, outlook.state.length_m, outlook.expected_breaks)
            tenth = f"{hoped.at(0.1):.0%}, {trial.rankings[0].curve.at(0.1):.0%}"
            row(
                city,
                split,
                f"{len(trial.pipe_of_break):,}",
                *(f"{area:.4f}" for area in (adapted, alone, *rules)),
                tenth,
            )


def addresses():
    truth = network("Kitchener")
    splits = SPLITS["Kitchener"]
    head("the log gives", "the true pipe is among the candidates", *splits, "mean")

    def line(name, found, areas):
        row(name, found, *(f"{area:.4f}" for area in (*areas, np.mean(areas))))

    line("pipe ids", "", [capture_area(truth, truth, s, earlier("Kitchener", s)) for s in splits])
    for name, numbered in (("house numbers and streets", True), ("streets alone", False)):
        read_so, log = by_address(data_folder(), numbered=numbered)
        found = f"{share_with_the_true_pipe(data_folder(), read_so, log):.1%}"
        line(name, found, [capture_area(read_so.network, truth, s) for s in splits])
    line("no breaks", "", [capture_area(truth.since(s), truth, s, earlier("Kitchener", s)) for s in splits])


def totals():
    head("city", "splits", "model", "mean error", "mean bias", "worst", "intervals that hold")
    for city, splits in EVERY_SPLIT.items():
        trials = [run_trial(network(city), [earlier(city, s), whole(OTHER[city])], s, 5) for s in splits]
        observed = np.array([len(trial.pipe_of_break) for trial in trials])

        def line(name, expected, held="", city=city, splits=splits, observed=observed):
            error = np.array(expected) / observed - 1
            figures = f"{np.abs(error).mean():.1%}", f"{error.mean():+.1%}", f"{max(error, key=abs):+.0%}"
            row(city, f"{splits[0]} to {splits[-1]}", name, *figures, held)

        for column, name in enumerate(("its own earlier years", f"{OTHER[city]}'s")):
            rankings = [trial.rankings[column] for trial in trials]
            held = sum(r.interval[0] <= count <= r.interval[1] for r, count in zip(rankings, observed, strict=True))
            line(name, [r.expected_breaks for r in rankings], f"{held} of {len(trials)}")
        line("the last five years again", [trial.breaks_at_recent_rate for trial in trials])


def parts_of(city, split):
    """Random parts of 50 to 500 km, with three years of records."""
    history = network(city).since(split - 3)
    random = np.random.default_rng(split)
    shares = np.exp(random.uniform(np.log(50), np.log(500), PARTS)) / (history.pipes.length_m.sum() / 1000)
    return [history.select(random.random(len(history.pipes)) < share) for share in shares]


def transfer():
    head("utility", "model", "its own records", "capture area", *RULES, "forecast / observed")

    def line(city, name, model, records, histories):
        trials = [t for s in SPLITS[city] for history in histories(s) if (t := run_trial(history, [model], s, 5))]
        ratio = sum(trial.rankings[0].expected_breaks for trial in trials) / sum(
            len(trial.pipe_of_break) for trial in trials
        )
        row(city, name, records, *(f"{area:.3f}" for area in areas(trials)), f"{ratio:.2f}")

    for city, other in OTHER.items():
        model = f"{other}'s", whole(other)
        line(city, *model, "all", lambda _, city=city: [network(city)])
        line(city, *model, "3 years, parts of 50 to 500 km", lambda split, city=city: parts_of(city, split))
        line(city, *model, "none", lambda split, city=city: [network(city).since(split)])
    line("Kitchener", "eight simulated members'", pooled_model(), "all", lambda _: [network("Kitchener")])
    line("QWAT", "the starter", load_model("starter").artifact, "all", lambda _: [network("QWAT")])
    line("QWAT", "the starter", load_model("starter").artifact, "none", lambda split: [network("QWAT").since(split)])


def noise():
    head("judged on", "breaks", "standard error of the lead over the past-breaks rule")
    history = network("Kitchener")
    random = np.random.default_rng(0)
    towns = [history.select(random.random(len(history.pipes)) < 0.1) for _ in range(PARTS)]
    for name, histories in (("Kitchener", [history]), ("a tenth of it, about 90 km", towns)):
        trials = [run_trial(part, [earlier("Kitchener", 2017)], 2017, 5) for part in histories]
        errors = [np.std(resampled_areas([trial]) @ [1, 0, -1]) for trial in trials]
        row(name, round(np.mean([len(trial.pipe_of_break) for trial in trials])), f"{np.mean(errors):.3f}")


def levels():
    head("150 mm main", "laid", "the starter", "Barfuss, 3 to 8 in")
    for material, (laid, published) in SURVEYED.items():
        row(material.label, laid, f"{starter_rate(material, laid):.1f}", published)


def spoiled():
    history = network("Kitchener")
    model = load_model("starter").artifact
    head("Kitchener's export", "five years from 2022, adapted", "not adapted")
    for name, export in {
        "as it is": history,
        "half of the links lost": exports.with_links_lost(history, 0.5, 0),
        "cut into 10 m pieces": exports.cut_into_pieces(history, 10, 0),
    }.items():
        row(
            name,
            *(round(make_forecast(model, export, 2022, 5, adapted=a).expected_breaks.sum()) for a in (True, False)),
        )


def families():
    history = network("Kitchener")
    splits = FAMILY_SPLITS
    head("ranking", *(f"capture area, {s}" for s in splits), *(f"forecast, {s}" for s in splits), "fit, seconds")
    for family in FAMILIES:
        trials = []
        for split in splits:
            started = time.perf_counter()
            model = train(Pool([anonymous_records(history.until(split))]), name="earlier", family=family)
            taken = time.perf_counter() - started
            trials.append(run_trial(history, [model], split, 5))
        ours = [trial.rankings[0] for trial in trials]
        row(
            f"`{family}`",
            *(f"{r.curve.area:.3f}" for r in ours),
            *("{:.0f} ({} to {})".format(r.expected_breaks, *r.interval) for r in ours),
            f"{taken:.1f}",
        )
    row("the last five years again", "", "", *(round(trial.breaks_at_recent_rate) for trial in trials), "")
    row("observed breaks", "", "", *(len(trial.pipe_of_break) for trial in trials), "")


def concordance():
    history = network("Kitchener")
    head("score", "Harrell's C-index", "Uno's C-index", "most important inputs")
    for family in ("rsf", "forest"):
        results, importance = by_pipes_left_out(history, family, Pool([]))
        inputs = ", ".join(name for name, _ in importance.rows[:2])
        row(f"`{family}`", *(f"{result.value:.3f}" for result in results), inputs)
    waits = Waits.of(history)
    held = np.random.default_rng(0).random(len(history.pipes)) < TEST_SHARE
    test = waits.take(held[waits.pipe])
    risk = test.state.past_breaks + test.state.length_m / (test.state.length_m.max() + 1)
    row("previous breaks, then length, with no fit", f"{test.harrell(risk):.3f}", f"{test.uno(risk, waits):.3f}", "")


def renewal():
    """Each city at 1% of its value a year, and Kitchener with its streets at 3 million too."""
    roads = data_folder() / "kitchener" / "Roads.csv"
    with_streets = read(*(data_folder() / name for name in FILES["Kitchener"]), streets=roads)
    cases = [
        ("Kitchener", "3,000,000", with_streets, 3e6),
        ("Kitchener", "1%", with_streets, None),
        ("Calgary", "1%", utility("Calgary"), None),
    ]
    head("city", "a year", "from", "the plan", "oldest first", "past breaks per km", "past breaks per cost")
    for city, label, own_utility, budget in cases:
        for split in SPLITS[city]:
            row(city, label, split, *breaks_covered(own_utility, split, budget).values())

    every_split = [breaks_covered(with_streets, split, 3e6) for split in EVERY_SPLIT["Kitchener"]]
    leads = np.array([covered["the plan"] / max(list(covered.values())[1:]) - 1 for covered in every_split])
    head("splits at 3,000,000", "ahead", "level", "behind", "mean lead", "worst")
    row(len(leads), sum(leads > 0), sum(leads == 0), sum(leads < 0), f"{leads.mean():.1%}", f"{leads.min():.1%}")

    scores = score(with_streets)
    result = plan(scores, budget=3e6, years=5)
    head("projects", "median m", "neighbouring blocks in other projects and years")
    row(
        len(result.projects),
        round(result.projects["length_m"].median()),
        neighbours_in_other_years(result, scores, roads),
    )


def months():
    """The bands of `hawkes`, each time for the two years after a split."""
    head("city", "splits", "months within their band", "mean error a month", "the same month's five-year mean")
    for city, splits in EVERY_SPLIT.items():
        history = network(city).since(splits[0] - 5)
        held = []
        errors = []
        by_month = np.bincount((12 * history.breaks.year + 0.01).astype(int), minlength=12 * 2030)
        for split in splits:
            fitted = fit_family("hawkes", Pool([anonymous_records(history.until(split))]))
            mean, low, high = np.array([cells[1:] for cells in fitted.report_sections()[0].tables[0].rows]).T
            seen = by_month[12 * split : 12 * split + 24]
            again = np.tile(by_month[12 * (split - 5) : 12 * split].reshape(5, 12).mean(axis=0), 2)
            held += list((low <= seen) & (seen <= high))
            errors.append(np.abs([mean - seen, again - seen]).mean(axis=1))
        row(
            city, f"{splits[0]} to {splits[-1]}", f"{np.mean(held):.0%}", *(f"{e:.2f}" for e in np.mean(errors, axis=0))
        )
