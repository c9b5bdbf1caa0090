"""Where a request sits on spectrum, machines and devices."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Placement:
    """Where a request sits within its pattern's pools. It is empty if they are all ordinary."""

    first_slot: int | None = None
    """The lowest slot of its run on every spectrum pool, counted from 0."""
    machines: tuple[str, ...] = ()
    devices: tuple[Mapping[str, Any], ...] = field(default=(), hash=False)
    """For each pool of devices on each machine: its `pool`, any `machine`, and their `numbers`."""


def placement_of(text: str) -> Placement:
    fields = json.loads(text)
    return Placement(
        fields.get("first_slot"),
        tuple(fields.get("machines", ())),
        tuple(fields.get("devices", ())),
    )
