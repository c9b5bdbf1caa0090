"""The speed of a built-in policy from Python, beside the same run by the command."""

import json
import subprocess
import sys
import time

import lossnet

MODEL, SCALE, POLICY, ARRIVALS, TURNS = "examples/paper-fig1a.toml", 100, "index:0.01", 3e7, 7


def main(binary: str) -> None:
    flags = f"--scale {SCALE} --policy {POLICY} --arrivals {ARRIVALS} --json".split()
    command, python = [], []
    for _ in range(TURNS):
        started = time.perf_counter()
        theirs = json.loads(subprocess.check_output([binary, "simulate", MODEL, *flags]))
        between = time.perf_counter()
        ours = lossnet.simulate(lossnet.Model(MODEL).scaled(SCALE), POLICY, arrivals=ARRIVALS)
        command.append(between - started)
        python.append(time.perf_counter() - between)
        assert ours.to_dict() == theirs
    print("\n| the command | Python | Python over the command |\n| --- | --- | --- |")
    print(f"| {min(command):.3f} s | {min(python):.3f} s | {min(python) / min(command):.3f} |")


if __name__ == "__main__":
    main(sys.argv[1])
