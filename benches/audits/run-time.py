"""The processor time of a default `run`, and its answer, against those of the last release.

LOSSNET_RELEASED names a build of that release. LOSSNET_MODELS names a folder with the network
models, and LOSSNET_DATA one that holds sndlib.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from command import lossnet, processor_seconds, table

NETWORKS = ["nobel-us-120", "nobel-us-80", "polska-120", "polska-80"]
EXAMPLES = Path(__file__).parents[2] / "examples"
TURNS = 3


def run(command: str, model: Path) -> tuple[float, str]:
    """The seconds that it took, and the recommended policy's gap and guarantee."""
    started = processor_seconds()
    line = [command, "run", str(model), "--threads", "1", "--json"]
    found = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
    best = next(policy for policy in found["policies"] if policy["name"] == found["recommended"])
    gap = f"{best['gap']:.2%} ± {100 * best['ci95'] / found['bound']:.2f}"
    return processor_seconds() - started, f"{gap} | {found['guarantee']:.1%}"


def row(model: Path) -> list[str]:
    commands = [sys.argv[1], os.environ["LOSSNET_RELEASED"]]
    # Other work on the machine only ever slows a run, so they take turns and the best counts.
    turns = [[run(command, model) for command in commands] for _ in range(TURNS)]
    (ours, answer), (theirs, released) = map(min, zip(*turns, strict=True))
    return [model.stem, f"{ours:.2f}", f"{ours / theirs:.2f}", answer, released]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        germany = Path(folder, "germany50.toml")
        topology = Path(os.environ["LOSSNET_DATA"], "sndlib", "germany50.xml")
        lossnet("import", "network", topology, "--capacity", 100, "--load", 0.8, "-o", germany)
        models = [Path(os.environ["LOSSNET_MODELS"], f"{name}.toml") for name in NETWORKS]
        models += [germany, EXAMPLES / "paper-fig1b.toml"]
        answer = ["gap", "guarantee"]
        released = [f"the release's {column}" for column in answer]
        table(["model", "seconds", "of the release's", *answer, *released], map(row, models))


if __name__ == "__main__":
    main()
