"""Policies written as Python functions, and the objects that such a function is given."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from . import _core
from ._errors import InputError
from ._model import Model
from ._placement import Placement, placement_of


@dataclass(frozen=True, eq=False)
class Pattern:
    """One way to serve a request."""

    name: str
    uses: Mapping[str, int]
    mean_holding: float
    net_reward: float
    """The reward less the mean cost of holding it."""
    _place: tuple[int, int] = field(default=(0, 0), repr=False)


class Request(str):
    """A request type's name, which also has its `rate`, `reward` and `patterns`."""

    name: str
    rate: float
    reward: float
    patterns: tuple[Pattern, ...]


class Occupancy(dict[str, int]):
    """The units held, by pool. Those that are off duty count as held."""

    capacity: Mapping[str, float]
    """By pool; infinite where there is no limit."""
    _vacancies: _core.Vacancies | None = None

    def free(self, pool: str) -> float:
        """The units of a pool that are not held."""
        return self.capacity[pool] - self[pool]

    def fits(self, pattern: Pattern) -> bool:
        """Whether the pattern has room, and on spectrum, devices or machines a place."""
        if self._vacancies is not None:
            return self._vacancies.placement(*pattern._place, None) is not None
        return all(units <= self.free(pool) for pool, units in pattern.uses.items())

    def positions(self, pattern: Pattern) -> list[int]:
        """Where the pattern fits: first slots, or else machines, or devices over all machines."""
        if self._vacancies is None:
            return [0] if self.fits(pattern) else []
        return self._vacancies.positions(*pattern._place)

    def placement(self, pattern: Pattern, position: int | None = None) -> Placement | None:
        """What a position stands for, or the first that is open. None if it is not free."""
        if self._vacancies is None:
            return Placement() if (position or 0) in self.positions(pattern) else None
        text = self._vacancies.placement(*pattern._place, position)
        return None if text is None else placement_of(text)

    def free_units(self, pool: str) -> list[int]:
        """The free units of each slot, device or machine of a pool that has any."""
        return self._vacancies.free_units(list(self).index(pool)) if self._vacancies else []


Choice: TypeAlias = Pattern | str | int
Rule: TypeAlias = Callable[[Request, Occupancy], Choice | tuple[Choice, int] | None]
Bound: TypeAlias = Callable[
    [int, list[int], "_core.Vacancies | None"], tuple[int, int | None] | None
]


@dataclass(frozen=True)
class CustomPolicy:
    """A function under a name. A bare function serves too, except in a study that is stored.

    The function returns a pattern, its name, its position from 0, or None to block the request.
    A pair of a pattern and one of its `positions` also says where the request sits.
    It must keep no state, since replications take turns with it.
    """

    function: Rule
    name: str
    version: str | None = None
    """A stored study cannot see that code has changed, so change this whenever it does."""

    def _bind(self, model: Model) -> tuple[str, Bound]:
        capacity, requests = capacities(model), request_types(model)
        positions: list[dict[object, int]] = [
            {key: k for k, p in enumerate(request.patterns) for key in (p, p.name, k)}
            for request in requests
        ]

        def choose(
            position: int, held: list[int], vacancies: _core.Vacancies | None
        ) -> tuple[int, int | None] | None:
            choice = self.function(requests[position], occupancy_of(capacity, held, vacancies))
            if choice is None:
                return None
            pattern, place = (
                choice if isinstance(choice, tuple) and len(choice) == 2 else (choice, None)
            )
            found = positions[position].get(_key(pattern))
            if found is None or not (
                place is None or (isinstance(_key(place), int) and place >= 0)
            ):
                request = requests[position]
                names = [pattern.name for pattern in request.patterns]
                raise InputError(
                    f"the policy {self.name!r} chose {choice!r} for {request.name!r}; return None, "
                    f"or one of its patterns {names}, or a position among them from 0"
                )
            return found, place

        return self.name, choose


def capacities(model: Model) -> dict[str, float]:
    """The most units of each pool, over all machines and shifts."""
    return {name: math.inf if units is None else units for name, units in model._core.capacities()}


def occupancy_of(
    capacity: Mapping[str, float], held: list[int], vacancies: _core.Vacancies | None
) -> Occupancy:
    occupancy = Occupancy(zip(capacity, held, strict=True))
    occupancy.capacity, occupancy._vacancies = capacity, vacancies
    return occupancy


def request_types(model: Model) -> list[Request]:
    document = model.to_dict()
    pools = {pool["name"]: pool for pool in document["pools"]}
    return [_request(*entry, pools) for entry in enumerate(document["requests"])]


def _key(choice: Any) -> object:
    if isinstance(choice, Pattern | str):
        return choice
    # False equals 0 in Python, so it would otherwise admit the request on its first pattern.
    return (
        operator.index(choice)
        if hasattr(choice, "__index__") and not isinstance(choice, bool)
        else None
    )


def _cost(pool: Mapping[str, Any], units: int, pattern: Mapping[str, Any]) -> float:
    """What a use costs per unit of time, in whole devices past one and on all its machines."""
    size = pool["capacity"] // pool["devices"] if "devices" in pool else units
    held = -(-units // size) * size if units > size else units
    return float(
        pool.get("cost", 0) * held * pattern.get("machines", {}).get(pool.get("machine"), 1)
    )


def _request(number: int, entry: Mapping[str, Any], pools: Mapping[str, Any]) -> Request:
    request = Request(entry["name"])
    request.name, request.reward = entry["name"], entry.get("reward", 1.0)
    periods = entry.get("schedule") or [{"duration": 1, "rate": entry["rate"]}]
    cycle = sum(period["duration"] for period in periods)
    request.rate = sum(period["duration"] * period["rate"] for period in periods) / cycle

    def pattern(position: int, pattern: Mapping[str, Any]) -> Pattern:
        holding = pattern.get("mean_holding", entry.get("mean_holding"))
        cost = holding * sum(
            _cost(pools[pool], units, pattern) for pool, units in pattern["uses"].items()
        )
        name = pattern.get("name", f"#{position + 1}")
        return Pattern(name, pattern["uses"], holding, request.reward - cost, (number, position))

    request.patterns = tuple(pattern(*each) for each in enumerate(entry["patterns"]))
    return request
