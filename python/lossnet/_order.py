"""Orders of service written as Python functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from . import _core
from ._custom import Occupancy, Request, capacities, occupancy_of, request_types
from ._errors import InputError
from ._model import Model

if TYPE_CHECKING:
    from ._policy import PolicyLike


@dataclass(frozen=True, eq=False)
class Waiting:
    """A request that waits, with what it declared on arrival."""

    request: Request
    waited: float
    reward: float | None
    duration: float | None
    time_limit: float | None
    user: str | None
    """A digest of its user's name."""


@dataclass(frozen=True)
class CustomOrder:
    """Your own order of service, joined to a `policy` that admits and places.

    The function is given those who wait, oldest first and at most 256 of each type, and the
    occupancy. It returns some of them, best first. The first that the policy can serve starts, and
    it is asked again. Those left out go on waiting. It must keep no state.
    """

    function: Callable[[list[Waiting], Occupancy], Iterable[Waiting] | Waiting | None]
    name: str
    policy: PolicyLike = "first-fit"
    version: str | None = None
    """A stored study cannot see that code has changed, so change this whenever it does."""

    def _bind(self, model: Model) -> _core._Order:
        capacity, requests = capacities(model), request_types(model)

        def choose(
            rows: list[_core._Waiting], held: list[int], vacancies: _core.Vacancies | None
        ) -> list[int]:
            waiting = [Waiting(requests[row[0]], *row[1:]) for row in rows]
            positions = {id(own): position for position, own in enumerate(waiting)}
            # The function gets a copy, which it may sort in place.
            answer = self.function(list(waiting), occupancy_of(capacity, held, vacancies))
            if answer is None:
                return []
            chosen = list(answer) if isinstance(answer, Iterable) else [answer]
            if not all(id(own) in positions for own in chosen):
                raise InputError(
                    f"the order of service {self.name!r} returned {answer!r}; "
                    "return some of the waiting requests that it was given, or None"
                )
            return [positions[id(own)] for own in chosen]

        return choose
