"""Runs the lossnet command named by the first argument, and prints Markdown tables."""

import json
import pathlib
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from typing import Any


def lossnet(*words: object) -> dict[str, Any]:
    line = [sys.argv[1], *map(str, words), "--json"]
    done = subprocess.run(line, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(line)}: {done.stderr}")
    found: dict[str, Any] = json.loads(done.stdout)
    return found


def on_model(command: str, model: dict[str, Any], *flags: object) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "model.json")
        path.write_text(json.dumps(model))
        return lossnet(command, path, "--threads", 1, *flags)


def processor_seconds() -> float:
    """Those of all the commands that have ended so far."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    print()
    for row in [header, ["---"] * len(header)]:
        print("|", " | ".join(row), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)
