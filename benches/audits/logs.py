"""`adaptive`, the hindsight bound and `size` on public logs, against independent values.

LOSSNET_DATA holds logs/NAME.json and logs/NAME.log.csv. LOSSNET_LOG_CASES is the file of cases.
"""

import json
import os
import pathlib
import statistics
from typing import Any

from command import lossnet, processor_seconds, table

DATA = pathlib.Path(os.environ["LOSSNET_DATA"], "logs")
CASES = json.loads(pathlib.Path(os.environ["LOSSNET_LOG_CASES"]).read_text())
TARGET = 0.02


def files(name: str) -> tuple[pathlib.Path, pathlib.Path]:
    return DATA / f"{name}.json", DATA / f"{name}.log.csv"


def policies(case: dict[str, Any], leads: list[float]) -> list[str]:
    started, reference = processor_seconds(), case["hindsight_bound"]
    found = lossnet(
        *("replay", *files(case["log"]), "--split-at", case["split_at"]),
        *("--known", "reward,duration" if case["known"] else "none"),
        *("--policy", "first-fit", "--policy", "adaptive"),
    )
    first_fit, adaptive = (own["earned"] / reference for own in found["policies"])
    leads.append(adaptive - case["prototype"])
    return [
        case["log"],
        "yes" if case["known"] else "no",
        *(f"{share:.2%}" for share in (first_fit, case["prototype"], adaptive)),
        f"{found['hindsight_bound'] / reference - 1:+.3%}",
        f"{processor_seconds() - started:.0f} s",
    ]


def sizing(name: str) -> list[object]:
    model, log = files(name)

    def worst(units: int) -> float:
        found = lossnet("replay", model, log, "--policy", "first-fit", "--capacity", units, *quick)
        return float(max(found["policies"][0]["blocking"].values()))

    quick = ("--bound-seconds", 0)
    found = lossnet("size", model, "--log", log, "--max-blocking", TARGET)
    [units] = found["capacities"].values()
    # Blocking by type need not fall with each unit, so every smaller capacity nearby is tried.
    least = min(n for n in range(int(0.85 * units), units + 9) if n and worst(n) <= TARGET)
    later = found["holdout"]["overall_blocking"]
    return [name, units, least, f"{worst(units):.2%}", f"{later:.2%}"]


leads: list[float] = []
table(
    ["log", "known", "`first-fit`", "prototype", "`adaptive`", "bound over the LP", "processor"],
    (policies(case, leads) for case in CASES),
)
print(f"\nOn average `adaptive` is {100 * statistics.mean(leads):.2f} points above the prototype.")
table(
    ["log", "units", "least that meets it", "worst type", "later half, sized on the earlier"],
    map(sizing, dict.fromkeys(case["log"] for case in CASES)),
)
