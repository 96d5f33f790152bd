"""`make bench`: speed and memory, as ratios within one run. It needs Linux and an otherwise idle machine."""

import os
import sys
import tempfile
from contextlib import chdir

from tests.benchmarks import addresses, client, families, hub

BENCHMARKS = {
    "start": client.start,
    "score": client.million_pipes,
    "app": client.app,
    "plan": client.plan,
    "isolation": client.isolation,
    "link": client.link,
    "addresses": addresses.addresses,
    "forest": families.forest,
    "logistic": families.logistic,
    "hawkes": families.hawkes,
    "scaling": families.scaling,
    "republish": hub.republish,
    "load": hub.load,
}

if __name__ == "__main__":
    os.environ |= {"PYTHONPATH": os.getcwd(), "ORT_DISABLE_TELEMETRY": "1"}  # noqa: PTH109
    print("| measure | result | target | behind it |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or BENCHMARKS:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            os.environ |= {
                "MAINSHARE_HOME": f"{folder}/client",
                "MAINSHARE_HUB_HOME": f"{folder}/hub",
                "MAINSHARE_HUB_DATABASE_URL": "",
            }
            BENCHMARKS[name]()
