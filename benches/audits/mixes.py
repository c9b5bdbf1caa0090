"""`run` on tiny models that mix features, against optima from an independent solver.

LOSSNET_MIXED_CASES is the file of models, each with its family and its optimum.
"""

import json
import os
import pathlib
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from command import on_model, table

CASES = json.loads(pathlib.Path(os.environ["LOSSNET_MIXED_CASES"]).read_text())


def shares(case: dict[str, Any]) -> tuple[float, float]:
    """The tight bound and the recommendation's revenue, each over the optimum."""
    found = on_model("run", case["model"], "--precision", 0.006)
    [best] = (own for own in found["policies"] if own["name"] == found["recommended"])
    return found["tight_bound"] / case["optimal"], best["revenue"] / case["optimal"]


if __name__ == "__main__":
    families: dict[str, list[tuple[float, float]]] = {}
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        for case, found in zip(CASES, threads.map(shares, CASES), strict=True):
            families.setdefault(case["family"], []).append(found)
    rows = []
    for family, all_found in families.items():
        bounds, revenues = zip(*all_found, strict=True)
        errors = (f"{share - 1:+.2%}" for share in (min(bounds), max(bounds), min(revenues)))
        rows.append([family, len(bounds), *errors])
    table(["features", "models", "lowest bound", "highest bound", "worst recommendation"], rows)
