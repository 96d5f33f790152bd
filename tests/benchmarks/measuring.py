"""Timing things, and reporting a ratio against its target."""

import multiprocessing
import os
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial


@dataclass
class Cost:
    seconds: float
    gigabytes: float
    output: str


def run_python(*arguments, repeats=1):
    """Run Python, and give the quickest run's time and its peak memory."""
    # Linux counts a parent's peak in its child's, so callers keep their own memory small.
    costs = []
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, output
        costs.append(Cost(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9, output))
    return min(costs, key=lambda cost: cost.seconds)


def best_seconds(work, repeats=1):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def in_turns(turns, *measures, key=None):
    """Give the least of each measure. Taking turns keeps a slow spell of the machine from falling on one side alone."""
    results = [[measure() for measure in measures] for _ in range(turns)]
    return [min(turn_results, key=key) for turn_results in zip(*results, strict=True)]


def run_pythons_in_turns(turns, *commands):
    """Run several commands of Python in turns, and give the quickest run of each."""
    return in_turns(turns, *(partial(run_python, *command) for command in commands), key=lambda cost: cost.seconds)


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def in_own_process(function, *arguments):
    """Call a function in a process of its own, so that its memory is its own, and give its result."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def report(what, value, detail="", *, at_most=None, at_least=None):
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    target = ""
    if at_most is not None:
        target = f"at most {at_most:g}"
    elif at_least is not None:
        target = f"at least {at_least:g}"
    print(f"| {what} | {value:.3g}{'' if met else ' MISSED'} | {target} | {detail} |", flush=True)


def report_ratio(what, first, second, **target):
    report(what, first / second, f"{first:.3g} s, {second:.3g} s", **target)
