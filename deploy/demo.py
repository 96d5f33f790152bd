"""`make demo`: a hub and a few simulated utilities, on this machine alone, with the real commands."""

import argparse
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from mainshare_client.commands.terminal import show_line, show_table
from mainshare_client.output.example import BREAKS, PIPES, write_simulated
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.artifacts.starter import load_starter
from mainshare_models.families.registry import FAMILIES
from mainshare_models.judging.trials import run_trial
from mainshare_models.simulator.regions import simulate_unlike
from mainshare_models.simulator.towns import SimulatedUtility, Town
from mainshare_schemas.materials import Material

MEMBERS = 6
MEMBER_PIPES = 1400
MEMBER_YEARS = 5
# The simulated region: how many times the starter's rate two of its materials break at.
UNLIKE_THE_STARTER = {Material.DUCTILE_IRON: 7, Material.PVC: 2}
# One utility's gain is mostly chance, so this many rank their pipes, with no records and with a few years of them.
OUTSIDERS = 12
YEARS_KNOWN = 3
YEARS_JUDGED = 5
SMALL_UTILITY_PIPES = 2500
_START_TIMEOUT_SECONDS = 60
_PROBES_A_SECOND = 10


@dataclass(frozen=True)
class Machine:
    """A folder that stands in for one computer, with its own state."""

    folder: Path

    def command(self, program: str, *arguments: object) -> list[str]:
        """Give the command line that runs a `program`, which is "client" or "hub"."""
        return [sys.executable, "-m", f"mainshare_{program}", *map(str, arguments)]

    @property
    def environment(self) -> dict[str, str]:
        """The environment that keeps the demo away from any real state."""
        homes = {"MAINSHARE_HOME": str(self.folder / "client"), "MAINSHARE_HUB_HOME": str(self.folder / "hub")}
        return os.environ | homes | {"MAINSHARE_HUB_DATABASE_URL": ""}

    def run(self, program: str, *arguments: object) -> str:
        """Run a command, and give what it printed. If it fails, the demo stops."""
        result = subprocess.run(
            self.command(program, *arguments), env=self.environment, capture_output=True, text=True, check=False
        )
        if result.returncode != 0:
            sys.exit(f"The demo stopped at `{arguments[0]}`:\n{result.stderr}")
        return result.stdout.strip()

    def write_files(self, utility: SimulatedUtility, *, drawn: bool = False) -> list[object]:
        """Put a utility's files here, and give the arguments that name them."""
        write_simulated(utility, self.folder, drawn=drawn)
        return [self.folder / PIPES, "--breaks", self.folder / BREAKS]


@contextmanager
def running_hub(hub: Machine) -> Iterator[str]:
    """Create a hub on a free loopback port, and serve it for as long as the block lasts."""
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        host, port = placeholder.getsockname()
    url = f"http://{host}:{port}"
    hub.run("hub", "init", "--url", url)
    serve = hub.command("hub", "serve", "--no-worker")
    with subprocess.Popen(serve, env=hub.environment, stderr=subprocess.DEVNULL) as server:
        try:
            _wait_until_listening(host, port)
            yield url
        finally:
            server.terminate()


def _wait_until_listening(host: str, port: int) -> None:
    """Wait for a server to start. If it never does, the first command that needs it will say so."""
    for _ in range(_PROBES_A_SECOND * _START_TIMEOUT_SECONDS):
        with socket.socket() as probe:
            if probe.connect_ex((host, port)) == 0:
                return
        time.sleep(1 / _PROBES_A_SECOND)


def join(member: Machine, hub: Machine, name: str) -> None:
    """Have the hub invite a utility, and the utility accept."""
    invitation = hub.run("hub", "invite", name)
    member.run("client", "connect", invitation)


def simulate_in_region(pipes: int, records_from: int, records_to: int, seed: int) -> SimulatedUtility:
    """Simulate one utility of the demo's region."""
    return simulate_unlike(load_starter(), UNLIKE_THE_STARTER, Town(pipes, records_from, records_to), seed)


def build_pool(folder: Path, hub: Machine, split_year: int) -> None:
    """Let the members join, and contribute their records from before `split_year`."""
    first_year = split_year - MEMBER_YEARS
    years = ["--records-from", first_year, "--records-to", split_year - 1]
    for number in range(1, MEMBERS + 1):
        name = f"Simulated utility {number}"
        member = Machine(folder / f"member-{number}")
        utility = simulate_in_region(MEMBER_PIPES, first_year, split_year, seed=number)
        join(member, hub, name)
        member.run("client", "contribute", *member.write_files(utility), *years, "--yes")
        length_km = utility.network.pipes.length_m.sum() / 1000
        show_line(f"   {name} sent a private summary of {length_km:.0f} km and {len(utility.network.breaks):,} breaks.")


def show_scores(small: Machine, files: list[object]) -> None:
    """Score the small utility's pipes, and show what the command says of them."""
    scores_file = small.folder / "scores.csv"
    printed = small.run("client", "score", *files, "-o", scores_file)
    # The file goes when the demo ends, so the line that names it is left out.
    lines = [line for line in printed.splitlines() if str(scores_file) not in line]
    show_line("\n".join(["", *lines]))


def show_gain(small: Machine, split_year: int) -> None:
    """Compare the model that was pulled with the starter, on utilities of the region that never contributed."""
    (pulled_file,) = (small.folder / "client" / "models").iterdir()
    models = [load_starter(), Artifact.from_bytes(pulled_file.read_bytes(), "The pulled model")]
    seeds = range(MEMBERS + 1, MEMBERS + 1 + OUTSIDERS)
    years = (split_year - YEARS_KNOWN, split_year + YEARS_JUDGED)
    networks = [simulate_in_region(MEMBER_PIPES, *years, seed).network for seed in seeds]

    rows = []
    gains = []
    for years_known in (0, YEARS_KNOWN):
        attempts = [
            run_trial(network.since(split_year - years_known), models, split_year, YEARS_JUDGED) for network in networks
        ]
        trials = [trial for trial in attempts if trial]
        areas = []
        for column, model in enumerate(models):
            areas.append(np.mean([trial.rankings[column].curve.area for trial in trials]))
            ratios = [(trial.rankings[column].expected_breaks or 0) / len(trial.pipe_of_break) for trial in trials]
            typical_factor = np.exp(np.median(np.abs(np.log(ratios))))
            rows.append((f"{years_known} years", model.card.name, f"{areas[-1]:.3f}", f"{typical_factor:.2f}"))
        starter_area, hub_area = areas
        gains.append(hub_area - starter_area)

    title = f"{OUTSIDERS} more simulated utilities, which never contributed, judged on their next {YEARS_JUDGED} years"
    show_table(title, ("own records", "model", "mean capture area", "total typically out by a factor of"), rows)
    without_records, with_records = gains
    show_line(
        f"\nThe hub changed their capture area by {without_records:+.3f} with no records, and by {with_records:+.3f} "
        f"with {YEARS_KNOWN} years of them.",
        "bold",
    )
    show_line("Where a region is like the starter, a hub mainly corrects the totals. docs/accuracy.md has both kinds.")


def try_every_family(machine: Machine) -> None:
    """Fit each family to the example, and score with it."""
    machine.run("client", "example", machine.folder)
    files = [machine.folder / PIPES, "--breaks", machine.folder / BREAKS]
    model = machine.folder / "model.zip"
    for family in FAMILIES:
        machine.run("client", "fit", *files, "--family", family, "-o", model)
        machine.run("client", "score", *files, "--model", model, "-o", machine.folder / "scores.xlsx")
        show_line(f"   {family} was fitted and scored.")


def run_demo(folder: Path, report: Path) -> None:
    """Go from a new hub to a small utility's report, with each machine's files under `folder`."""
    this_year = date.today().year
    split_year = this_year - YEARS_JUDGED
    hub = Machine(folder / "hub")
    small = Machine(folder / "small")

    show_line("1. A hub starts on this machine. Every utility in this demo is simulated.", "bold")
    multiples = " and ".join(f"{kind.label} at {times} times" for kind, times in UNLIKE_THE_STARTER.items())
    show_line(f"   Their region is made unlike the starter on purpose, with {multiples} its rate.")
    with running_hub(hub) as url:
        show_line(f"2. {MEMBERS} utilities join {url} and contribute.", "bold")
        build_pool(folder, hub, split_year)

        show_line("3. The hub trains, checks and signs a model.", "bold")
        show_line(f"   {hub.run('hub', 'publish')}")

        show_line("4. A small utility, which contributes nothing, pulls the model.", "bold")
        join(small, hub, "Small simulated utility")
        show_line(f"   {small.run('client', 'pull')}")

    show_line("5. The hub stops. The small utility scores its pipes offline.", "bold")
    utility = simulate_in_region(SMALL_UTILITY_PIPES, split_year - YEARS_KNOWN, this_year, seed=MEMBERS + 1)
    files = small.write_files(utility, drawn=True)
    show_scores(small, files)
    show_gain(small, split_year)
    title = "A simulated utility's water mains"
    small.run("client", "report", *files, "--budget", "1m", "--title", title, "-o", report)


def main() -> None:
    """Run the demo, and leave only its report behind."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path)
    parser.add_argument("--every-family", action="store_true", help="Then fit and score each model family.")
    arguments = parser.parse_args()

    report = arguments.report.absolute()
    with tempfile.TemporaryDirectory() as scratch:
        run_demo(Path(scratch), report)
        if arguments.every_family:
            try_every_family(Machine(Path(scratch, "families")))
    show_line(f"\nOpen its report: {report}", "bold")


if __name__ == "__main__":
    main()
