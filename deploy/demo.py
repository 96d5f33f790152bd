"""`make demo`: a hub and a few simulated utilities, on this machine alone, with the real commands."""

import argparse
import json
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

from mainshare_client.commands.terminal import show_line, show_table
from mainshare_client.output.example import BREAKS, PIPES, write_simulated
from mainshare_models.families.registry import FAMILIES
from mainshare_models.simulator.towns import SimulatedUtility, Town, random_town, simulate

MEMBERS = 5
# The small utility ranks its pipes with a few years of records, and is judged on the years that follow.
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


def build_pool(folder: Path, hub: Machine, split_year: int) -> None:
    """Let the members join, and contribute their records from before `split_year`."""
    for number in range(1, MEMBERS + 1):
        name = f"Simulated utility {number}"
        member = Machine(folder / f"member-{number}")
        utility = simulate(random_town(number, records_to=split_year), number)
        join(member, hub, name)
        member.run("client", "contribute", *member.write_files(utility), "--yes")
        network = utility.network
        show_line(f"   {name} sent a summary of {len(network.pipes):,} pipes and {len(network.breaks):,} breaks.")


def show_scores(small: Machine, files: list[object]) -> None:
    """Score the small utility's pipes, and show what the command says of them."""
    printed = small.run("client", "score", *files, "-o", small.folder / "scores.csv")
    # The last line names the file, which goes when the demo ends.
    all_but_last_line, _, _ = printed.rpartition("\n")
    show_line(f"\n{all_but_last_line}")


def show_gain(small: Machine, files: list[object], split_year: int) -> None:
    """Compare the shared model with one that the small utility fits alone, on the breaks from `split_year` on."""
    own_model = small.folder / "its own model"
    small.run("client", "fit", *files, "--until", split_year, "-o", own_model)
    models = ["--model", "global", "--model", own_model]
    backtest = json.loads(small.run("client", "backtest", *files, "--split", split_year, *models, "--json"))

    rankings = backtest["models"]
    rows = [(row["name"], f"{row['capture_area']:.3f}", f"{row['capture']['20']:.0%}") for row in rankings]
    title = (
        f"Ranking with {YEARS_KNOWN} years of records, judged on the {backtest['observed_breaks']} simulated breaks of "
        f"the next {YEARS_JUDGED}"
    )
    show_table(title, ("ranking", "capture area", "breaks on the worst fifth"), rows)

    shared, own, *_simple_rules = rankings
    gain = shared["capture_area"] - own["capture_area"]
    show_line(f"\nSharing changed its capture area by {gain:+.3f} against a model of its own.", "bold")
    show_line(
        "For one small utility, a difference of 0.01 either way is chance. docs/accuracy.md has a thousand of them."
    )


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
    with running_hub(hub) as url:
        show_line(f"2. {MEMBERS} utilities join {url} and contribute.", "bold")
        build_pool(folder, hub, split_year)

        show_line("3. The hub trains, checks and signs a model.", "bold")
        show_line(f"   {hub.run('hub', 'publish')}")

        show_line("4. A small utility, which contributes nothing, pulls the model.", "bold")
        join(small, hub, "Small simulated utility")
        show_line(f"   {small.run('client', 'pull')}")

    show_line("5. The hub stops. The small utility scores its pipes offline.", "bold")
    town = Town(pipes=SMALL_UTILITY_PIPES, records_from=split_year - YEARS_KNOWN, records_to=this_year)
    files = small.write_files(simulate(town, 0), drawn=True)
    show_scores(small, files)
    show_gain(small, files, split_year)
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
