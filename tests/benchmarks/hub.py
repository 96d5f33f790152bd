"""The hub's speed, on loopback."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

from tests.benchmarks.measuring import in_own_process, report, report_ratio, run_python
from tests.rigs.processes import free_port, listening, wait_until

MEMBERS = 200
AT_ONCE = 50
HUB = ("-m", "mainshare_hub")


def fill_hub(count, url="http://127.0.0.1:1"):
    """Make a hub to which simulated members have sent private summaries, and give their tokens and its fingerprint."""
    from mainshare_models.simulator.towns import random_town, simulate
    from mainshare_schemas.homes import hub_home
    from tests.rigs.federations import private
    from tests.rigs.hubs import new_rig

    with new_rig(hub_home()) as rig:
        rig.set(url=url)
        for number in range(count):
            summary = private(simulate(random_town(number), number).network, number)
            Path(f"{number}.json").write_bytes(summary.model_copy(update={"freezing_index": 100.0}).to_bytes())
            rig.contribute(str(number), summary)
        return list(rig.tokens.values()), rig.invite("spare").root_fingerprint


def time_publish():
    from contextlib import closing

    from mainshare_hub.home.hub import Hub
    from mainshare_hub.home.settings import change_settings
    from mainshare_hub.publishing import (
        jobs,
        run,  # noqa: F401
    )
    from tests.benchmarks.measuring import best_seconds, peak_gigabytes

    with closing(Hub.open()) as hub:
        jobs.run_next_job(hub, "benchmark")
        change_settings(hub.home, seed=1)
        return best_seconds(lambda: jobs.run_next_job(hub, "benchmark")), peak_gigabytes()


def republish():
    seconds = {}
    gigabytes = {}
    for count in (20, MEMBERS):
        os.environ["MAINSHARE_HUB_HOME"] = str(Path(f"hub-{count}").absolute())
        in_own_process(fill_hub, count)
        seconds[count], gigabytes[count] = in_own_process(time_publish)
    report_ratio(f"republishing `global`, {MEMBERS} members / 20", seconds[MEMBERS], seconds[20], at_most=12)
    report(f"republishing `global`, {MEMBERS} members, GB", gigabytes[MEMBERS], at_most=2)


def member_session(number, url, token, fingerprint):
    """Upload a changed summary and pull, with the client's own code and no retries. Gives any error."""
    from mainshare_client.sharing import contributing, pulling, transport
    from mainshare_client.sharing.drafting import Draft
    from mainshare_client.sharing.state import ClientState, Connection
    from mainshare_schemas.contribution import parse_contribution
    from mainshare_schemas.errors import MainshareError

    transport._RETRY = 0
    os.environ["MAINSHARE_HOME"] = f"client-{number}"
    ClientState(hub=Connection(url=url, root_fingerprint=fingerprint, token=token)).save()
    try:
        contributing.send(Draft(parse_contribution(Path(f"{number}.json").read_bytes())))
        pulling.pull()
    except MainshareError as error:
        return str(error)
    return None


def run_sessions(url, tokens, fingerprint):
    import multiprocessing

    import mainshare_client.sharing.contributing
    import mainshare_client.sharing.pulling  # noqa: F401

    with ProcessPoolExecutor(AT_ONCE, multiprocessing.get_context("fork")) as members:
        return list(members.map(member_session, range(MEMBERS), [url] * MEMBERS, tokens, [fingerprint] * MEMBERS))


def load():
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    settings = Path(os.environ["MAINSHARE_HUB_HOME"], "hub.toml")
    tokens, fingerprint = in_own_process(fill_hub, MEMBERS, url)
    run_python(*HUB, "publish")
    settings.write_text(settings.read_text().replace("seed = 0", "seed = 1"))
    with (
        subprocess.Popen([sys.executable, *HUB, "serve", "--no-worker"], stderr=subprocess.DEVNULL) as server,
        ThreadPoolExecutor(1) as background,
    ):
        try:
            wait_until(lambda: listening(port))
            training = background.submit(run_python, *HUB, "publish")
            started = time.perf_counter()
            errors = [error for error in in_own_process(run_sessions, url, tokens, fingerprint) if error]
            detail = (
                f"{time.perf_counter() - started:.0f} s, within a run of {training.result().seconds:.0f} "
                f"s{''.join(errors[:1])}"
            )
        finally:
            server.terminate()
    report(
        f"errors as {MEMBERS} members upload and pull, {AT_ONCE} at a time, during training",
        len(errors),
        detail,
        at_most=0,
    )
