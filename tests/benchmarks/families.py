"""The families' speed."""

import numpy as np

from mainshare_models.families.registry import FAMILIES
from tests.benchmarks.measuring import best_seconds, in_own_process, in_turns, peak_gigabytes, report, report_ratio

TREES = 100
LEAF = 3
THREADS = 2
SPELLS = 126_500
PIPES = 200_000
MONTHS = 96


def save_spells():
    from mainshare_models.disclosure.records import anonymous_records
    from mainshare_models.estimation.pool import Pool
    from mainshare_models.estimation.sample import Sample
    from mainshare_models.estimation.virtual_pipes import cut_into_virtual_pipes
    from mainshare_models.simulator.towns import Town, simulate

    data = cut_into_virtual_pipes(
        Sample.from_pool(Pool([anonymous_records(simulate(Town(pipes=160_000), 0).network)])), 0
    )
    # Spells are in order of pipe, and records in order of material, so whole pipes are shuffled.
    pipe = np.cumsum(np.append(False, ~data.broke[:-1]))
    order = np.argsort(np.random.default_rng(0).permutation(pipe[-1] + 1)[pipe], kind="stable")
    np.savez("spells.npz", matrix=data.matrix[order], years=data.exit[order], broke=data.broke[order])


def grow(ours):
    """Give the time, the memory that fitting added, and the C-index on spells of other simulated pipes."""
    from sksurv.ensemble import RandomSurvivalForest
    from sksurv.metrics import concordance_index_censored
    from sksurv.util import Surv

    from mainshare_models.estimation.virtual_pipes import VirtualPipes
    from mainshare_models.families import forest

    matrix, years, broke = np.load("spells.npz").values()
    train = slice(SPELLS)
    test = slice(SPELLS, None)
    fitted = []
    before = peak_gigabytes()
    if ours:
        options = forest.Options(trees=TREES, leaf=LEAF, delayed_entry=False, per_metre=False, smoothing=0)
        data = VirtualPipes(None, matrix[train], None, 0 * years[train], years[train], broke[train])
        elapsed_seconds = best_seconds(lambda: fitted.extend(forest.grow_forest(data, options, 0, THREADS)))
    else:
        theirs = RandomSurvivalForest(
            TREES, min_samples_split=2 * LEAF, min_samples_leaf=LEAF, n_jobs=THREADS, random_state=0
        )
        elapsed_seconds = best_seconds(lambda: theirs.fit(matrix[train], Surv.from_arrays(broke[train], years[train])))
    memory = peak_gigabytes() - before
    if ours:
        # One short fit may fall in a slow or a quick moment of the machine, which their long one averages out.
        elapsed_seconds = np.mean(
            [elapsed_seconds, *(best_seconds(lambda: forest.grow_forest(data, options, 0, THREADS)) for _ in range(19))]
        )
        model = forest.Forest(
            materials=[],
            uses_history=True,
            features=None,
            last_year=years.max(),
            bin_edges=fitted[0],
            trees=fitted[1],
            smoothed=False,
            per_metre=False,
        )
        risk = model.mean_curves(matrix[test])[:, np.unique(years[train][broke[train]])].sum(axis=1)
    else:
        risk = theirs.set_params(n_jobs=1).predict(matrix[test])
    return elapsed_seconds, memory, concordance_index_censored(broke[test], years[test], risk)[0]


def forest():
    in_own_process(save_spells)
    ours = in_own_process(grow, True)
    theirs = in_own_process(grow, False)
    report_ratio(f"scikit-survival's forest / `forest`, {SPELLS:,} spells, time", theirs[0], ours[0], at_least=80)
    report(
        "the same, memory added by fitting",
        theirs[1] / ours[1],
        f"{1000 * theirs[1]:.0f} MB, {1000 * ours[1]:.0f} MB",
        at_least=10,
    )
    report("the same, difference in C-index", abs(theirs[2] - ours[2]), f"{theirs[2]:.4f}, {ours[2]:.4f}", at_most=0.01)


def fit_logistic(by_statsmodels):
    """Give the time of a whole fit to 10,000 pipes, and its estimates with their intervals."""
    import statsmodels.api as sm

    from mainshare_models.disclosure.records import anonymous_records
    from mainshare_models.estimation import gee
    from mainshare_models.estimation.pool import Pool
    from mainshare_models.families import logistic as family
    from mainshare_models.simulator.towns import Town, simulate

    def theirs(periods, structure, _):
        kinds = sm.cov_struct
        working = {
            "independent": kinds.Independence(),
            "exchangeable": kinds.Exchangeable(),
            "ar1": kinds.Autoregressive(grid=True),
        }
        model = sm.GEE(
            periods.broke * 1.0,
            periods.terms,
            periods.pipe,
            family=sm.families.Binomial(),
            cov_struct=working[structure],
        )
        result = model.fit(maxiter=25, ctol=1e-4)
        return gee.Solution(result.params, result.cov_robust)

    if by_statsmodels:
        gee._solve = theirs
    pool = Pool([anonymous_records(simulate(Town(pipes=10_000), 0).network)])
    fits = []
    return best_seconds(lambda: fits.append(family.fit(pool)), 2), np.array(
        [row[1:4] for row in fits[0].tables[0].rows]
    )


def logistic():
    ours, found = in_own_process(fit_logistic, False)
    theirs, wanted = in_own_process(fit_logistic, True)
    report_ratio("`logistic` on statsmodels' GEE / `logistic`, 10,000 pipes", theirs, ours, at_least=10)
    errors = (wanted[:, 2] - wanted[:, 1]) / 3.92
    report(
        "the same, largest difference in standard errors",
        np.max(np.abs(found[:, 0] - wanted[:, 0]) / errors),
        at_most=1,
    )


def fit_hawkes(how):
    """Give the time, the peak memory and the log-likelihood. There are six covariates by pipe and four by month."""
    from scipy.optimize import minimize

    from mainshare_models.estimation.processes.monte_carlo import simulate_self_exciting
    from mainshare_models.estimation.processes.self_exciting import HawkesLikelihood

    random = np.random.default_rng(0)
    pipe_terms = np.column_stack([np.ones(PIPES), random.normal(size=(PIPES, 6))])
    month_terms = random.normal(size=(MONTHS, 4))
    truth = np.concatenate([[-7.5], random.normal(0, 0.3, 10)])
    observed_from = np.where(random.random(PIPES) < 0.1, random.uniform(0, MONTHS, PIPES), 0)
    observed_to = np.full(PIPES, float(MONTHS))
    pipe, time = simulate_self_exciting(
        np.exp(pipe_terms @ truth[:7]), np.exp(month_terms @ truth[7:]), 0.0116, 0.0408, random
    )
    is_observed = time > observed_from[pipe]
    pipe = pipe[is_observed]
    time = time[is_observed]
    result = []
    if how == "ours":
        elapsed_seconds = best_seconds(
            lambda: result.append(
                HawkesLikelihood(pipe_terms, month_terms, observed_from, observed_to, pipe, time)
                .estimate()
                .log_likelihood
            ),
            3,
        )
        return elapsed_seconds, peak_gigabytes(), result[0]

    at_risk = np.diff(np.clip(np.arange(MONTHS + 1), observed_from[:, None], observed_to[:, None]), axis=1)
    pairs = [np.flatnonzero(pipe[back:] == pipe[:-back]) + back for back in range(1, np.bincount(pipe).max())]
    later = np.concatenate(pairs)
    gaps = np.concatenate([time[rows] - time[rows - back] for back, rows in enumerate(pairs, 1)])

    def cost(x):
        offspring, gamma = np.exp(x[-2:])
        pipes = pipe_terms @ x[:7]
        months = month_terms @ x[7:-2]
        background = (
            (np.exp(pipes[:, None] + months) * at_risk).sum()
            if how == "by pipe and month"
            else np.exp(pipes) @ at_risk @ np.exp(months)
        )
        intensity = np.exp(pipes[pipe] + months[time.astype(int)]) + offspring * gamma * np.bincount(
            later, np.exp(-gamma * gaps), len(pipe)
        )
        return (background + offspring * (1 - np.exp(gamma * (time - MONTHS))).sum() - np.log(intensity).sum()) / len(
            pipe
        )

    start = np.concatenate([[np.log(len(pipe) / at_risk.sum())], np.zeros(10), np.log([0.2, 0.05])])
    elapsed_seconds = best_seconds(lambda: result.append(-len(pipe) * minimize(cost, start, method="SLSQP").fun))
    return elapsed_seconds, peak_gigabytes(), result[0]


def hawkes():
    ours, plain, factored = (in_own_process(fit_hawkes, how) for how in ("ours", "by pipe and month", "factored"))
    report_ratio(
        "SLSQP with numerical gradients on a pipe x month likelihood / `hawkes`", plain[0], ours[0], at_least=20
    )
    report_ratio("the same, with that likelihood's background factored into a matrix product", factored[0], ours[0])
    report("log-likelihood of `hawkes`, less the better of those", ours[2] - max(plain[2], factored[2]), at_least=0)
    report(f"`hawkes`, {PIPES:,} pipes x {MONTHS} months, GB", ours[1], at_most=1)


def time_fits(family):
    from mainshare_models.disclosure.records import anonymous_records
    from mainshare_models.estimation.pool import Pool
    from mainshare_models.simulator.towns import Town, simulate
    from mainshare_models.training.trainer import fit_family

    small, large = (anonymous_records(simulate(Town(pipes=pipes), 0).network) for pipes in (10_000, 100_000))
    fit_family(family, Pool([small]))

    def time_of(records):
        return best_seconds(lambda: fit_family(family, Pool([records])))

    return in_turns(3, lambda: time_of(large), lambda: time_of(small))


def scaling():
    for family in FAMILIES:
        if family != "rsf":
            report_ratio(f"fitting `{family}`, 100,000 pipes / 10,000", *in_own_process(time_fits, family), at_most=15)
