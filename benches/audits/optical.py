"""The standard cases of routing and spectrum assignment, beside their published figures.

The second argument is a folder with XLRON's topologies as edge lists with the columns a, b and km:
nsfnet.csv, cost239.csv, usnet.csv, jpn48.csv, cost239_ptrnet.csv and usnet_ptrnet.csv. The default
is the folder optical in LOSSNET_DATA. docs/guide-optical.md credits the published figures.
"""

import os
import pathlib
import resource
import statistics
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from command import lossnet, table

ARRIVALS = 600_000
# Topologies with their stated erlangs, in the setting `deep`.
DEEP = {"nsfnet": 250, "cost239": 600, "usnet": 480}
PUBLISHED = [
    ["first-fit, 5 shortest by km, published", "5.00", "6.69", ""],
    ["DeepRMSA, published", "4.00", "5.75", ""],
    ["graph transformer, published", "2.02", "1.85", "1.45"],
]
# The erlangs that the graph transformer carries at 0.1% blocking.
TRANSFORMER = {
    "deep": {"nsfnet": 194, "cost239": 505, "usnet": 403},
    "mask": {"nsfnet": 119, "jpn48": 198},
    "ptr40": {"nsfnet": 228, "cost239_ptrnet": 475, "usnet_ptrnet": 260},
    "ptr80": {"nsfnet": 261, "cost239_ptrnet": 543, "usnet_ptrnet": 299},
}


class Cases:
    def __init__(self, topologies: str, scratch: str) -> None:
        self.topologies, self.model = pathlib.Path(topologies), pathlib.Path(scratch, "model.json")

    def load(self, setting: str, topology: str, erlangs: float, *flags: object) -> None:
        links = self.topologies / f"{topology}.csv"
        stated = ["--optical", setting, "--erlangs", erlangs]
        lossnet("import", "network", links, *stated, *flags, "-o", self.model)

    def run(self, command: str, policy: str, arrivals: int, *flags: object) -> dict[str, Any]:
        usual = ["--policy", policy, "--arrivals", arrivals, "--threads", 1]
        return lossnet(command, self.model, *usual, *flags)

    def blocking(self, policy: str, arrivals: int, *flags: object) -> str:
        """In percent, with its 95% interval."""
        found = self.run("simulate", policy, arrivals, *flags)["policies"][0]
        low, high = (100 * end for end in found["overall_blocking_interval"])
        return f"{100 * found['overall_blocking']:.2f} ({low:.2f} to {high:.2f})"

    def carried(self, policy: str) -> tuple[float, list[float]]:
        """The factor on the load at which 0.1% are blocked, and its 95% interval."""
        found = self.run("sweep", policy, ARRIVALS, "--at-blocking", "0.1%")["carried"][0]
        return found["load"], found["load_interval"]

    def seconds(self, policy: str, arrivals: int, *flags: object) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        self.run("simulate", policy, arrivals, *flags)
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before


def deep_rows(cases: Cases) -> Iterator[list[str]]:
    yield from PUBLISHED
    for label, policy, arrivals, flags in [
        ("`first-fit`, 5 shortest by km", "first-fit", 2_000_000, ["-k", 5, "--weight", "km"]),
        ("`first-fit`, 20 of fewest hops", "first-fit", 2_000_000, ["-k", 20]),
        ("`mscl`", "mscl", 400_000, []),
        ("`prices`", "prices", 2_000_000, []),
    ]:
        row = [label]
        for topology, erlangs in DEEP.items():
            cases.load("deep", topology, erlangs, *flags)
            row.append(cases.blocking(policy, arrivals))
        yield row


def carried_rows(cases: Cases) -> Iterator[list[object]]:
    gains = []
    for setting, topologies in TRANSFORMER.items():
        for topology, published in topologies.items():
            # A search that starts near its end need not fit the prices twice.
            start = round(1.08 * published)
            cases.load(setting, topology, start)
            load, (low, high) = cases.carried("prices")
            gains.append(start * load / published - 1)
            carried = f"{start * load:.0f} ({start * low:.0f} to {start * high:.0f})"
            rival = cases.blocking("mscl", ARRIVALS, "--load", load)
            yield [setting, topology, published, carried, f"{gains[-1]:+.1%}", rival]
    yield ["mean", "", "", "", f"{statistics.mean(gains):+.1%}", ""]


def speed_rows(cases: Cases) -> Iterator[list[str]]:
    """Each time is that of a run less that of a brief one, which leaves out reading the model."""
    cases.load("deep", "nsfnet", DEEP["nsfnet"])
    unfitted, rates = ["--tuning-arrivals", 0], {}
    for policy, arrivals in [("first-fit", 4_000_000), ("prices", 1_000_000)]:
        brief = cases.seconds(policy, 1000, *unfitted)
        rates[policy] = arrivals / (cases.seconds(policy, arrivals, *unfitted) - brief)
    ratio = rates["prices"] / rates["first-fit"]
    yield ["the rate of `prices` over that of `first-fit`", f"{ratio:.2f}"]
    yield ["CPU seconds to fit `prices`", f"{cases.seconds('prices', 1000) - brief:.0f}"]


def main() -> None:
    topologies = sys.argv[2] if len(sys.argv) > 2 else f"{os.environ['LOSSNET_DATA']}/optical"
    with tempfile.TemporaryDirectory() as scratch:
        cases = Cases(topologies, scratch)
        loads = [f"{topology}, {erlangs} erlangs" for topology, erlangs in DEEP.items()]
        table(["percent blocked", *loads], deep_rows(cases))
        header = ["setting", "topology", "transformer", "`prices`", "gain"]
        table([*header, "percent that `mscl` blocks there"], carried_rows(cases))
        table(["`deep` on nsfnet", ""], speed_rows(cases))


if __name__ == "__main__":
    main()
