"""Replays, learned orders and staffing plans on logs of queues, against independent values.

LOSSNET_DATA holds the folder queues. LOSSNET_QUEUE_CASES is the file of reference values.
"""

import json
import os
import pathlib
import tempfile
from typing import Any

from command import lossnet, processor_seconds, table

DATA = pathlib.Path(os.environ["LOSSNET_DATA"], "queues")
CASES = json.loads(pathlib.Path(os.environ["LOSSNET_QUEUE_CASES"]).read_text())
SEEDS = (1, 2, 3)
CALL_COLUMNS = {
    "seattle-calls": "--patience inf",
    "made-up-calls": "--wait wait_s --duration talk_s --abandoned outcome=hangup",
}
Case = dict[str, Any]


def imported(folder: str, file: str, *flags: object) -> list[pathlib.Path]:
    """The model, in seconds, and its log."""
    model = pathlib.Path(folder, file.split(".")[0] + ".toml")
    lossnet("import", "log", DATA / file, "--time-unit", "s", "-o", model, *flags)
    return [model, model.with_suffix(".log.csv")]


def overall(files: list[pathlib.Path], policy: str, *flags: object) -> Case:
    found: Case = lossnet("replay", *files, "--policy", policy, *flags)["policies"][0]["overall"]
    return found


def waits(own: Case) -> list[str]:
    return [f"{own['slowdown']:,.2f}", f"{own['mean_wait']:,.0f} s", f"{own['max_wait']:,.0f} s"]


def batch(folder: str) -> None:
    whole, later = [], []
    for case in CASES["batch"]:
        name, split = case["log"], ("--split-at", case["split_at"])
        files = imported(folder, f"{name}.swf.gz", "--patience", "inf")
        for policy, key in ("first-come", "first_come"), ("backfill", "easy"):
            found = overall(files, policy)
            error = max(abs(found[figure] / value - 1) for figure, value in case[key].items())
            whole.append([name, policy, *waits(found), f"{error:.3%}"])
        later.append([name, "backfill", *waits(overall(files, "backfill", *split)), ""])
        for seed in SEEDS:
            started = processor_seconds()
            found = overall(files, "adaptive", *split, "--seed", seed)
            seconds = f"{processor_seconds() - started:.0f} s"
            later.append([name, f"adaptive, seed {seed}", *waits(found), seconds])
    figures = ["log", "policy", "slowdown", "mean wait", "longest"]
    table([*figures, "largest error"], whole)
    table([*figures, "CPU time"], later)


def calls(folder: str) -> None:
    constant, plans = [], []
    for case in CASES["calls"]:
        name, plan = case["log"], case["plan"]
        files = imported(
            folder,
            f"{name}.csv.gz",
            *CALL_COLUMNS[name].split(),
            *("--answer-within", f"{case['answer_within']}s"),
            *("--cycle", "day", "--periods", 86_400 // plan["period"]),
        )
        for agents, truth in case["constant"].items():
            found = overall(files, "first-come", "--capacity", agents)
            shares = ("service_level", "abandonment")
            cells = (f"{found[own]:.1%} ({truth[own]:.1%})" for own in shares)
            constant.append([name, agents, *cells])
        started = processor_seconds()
        sized = lossnet("size", files[0], "--service-level", plan["service_level"])
        seconds, staffing = processor_seconds() - started, sized["staffing"]
        staff = sum(sum(period["on_duty"].values()) for period in staffing["periods"])
        counts = staffing["periods_met"], staffing["days"], sized["holdout"]["periods"]
        hours = f"{staff * plan['period'] / 3600:g} ({plan['hours']:g})"
        met = (f"{own['met']} of {own['count']}" for own in counts)
        plans.append([name, hours, *met, f"{seconds:.1f} s"])
    table(["log", "agents", "service level (reference)", "abandonment (reference)"], constant)
    met_in = ["periods met", "days met", "later periods met by the earlier half's plan"]
    table(["log", "staff hours (reference)", *met_in, "CPU time"], plans)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        batch(scratch)
        calls(scratch)
