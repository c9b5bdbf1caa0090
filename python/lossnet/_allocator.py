"""A policy applied to live requests."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _core
from ._errors import InputError, warn
from ._placement import Placement, placement_of
from ._policy import Policy, not_a_policy
from ._settings import Path


@dataclass(frozen=True, eq=False)
class Allocation:
    """An admitted request. Its units stay held until it is released."""

    request: str
    pattern: str
    uses: Mapping[str, int]
    _held: _core.Allocation = field(repr=False)
    _allocator: Allocator = field(repr=False)
    placement: Placement = field(default_factory=Placement)
    """Its slots, machines and devices. On machines, `pattern` names them too."""


@dataclass(eq=False)
class Ticket:
    """A request that was submitted and not blocked. It waits until it has an `allocation`."""

    request: str
    allocation: Allocation | None = None
    _place: tuple[_core.Ticket, int] | None = field(default=None, repr=False)
    dropped: bool = False
    """Whether `start_waiting` dropped it at closing."""


class Allocator:
    """Decides by a policy or a saved one, starting with nothing held. Threads may share it.

    A policy that reads the clock needs `time`, in the model's unit and from its time 0. `reward`
    and `duration` are what a request declares, for a policy that was trained to know them.
    `time_limit` and `user` are what a batch job declares, for `backfill` and `adaptive`.
    `learned` is an earlier allocator's, to go on from.
    """

    def __init__(
        self, policy: Policy | Path, seed: int = 1, *, learned: Mapping[str, Any] | None = None
    ) -> None:
        if not isinstance(policy, Policy | str | os.PathLike):
            raise not_a_policy(policy, "a Policy or a saved one's path")
        self.policy = policy if isinstance(policy, Policy) else Policy.read(policy)
        self._core = _core.Allocator(self.policy._core, seed)
        self._needs_time = self._core.reads_clock()
        self._tickets: dict[int, Ticket] = {}
        self._queueing = threading.Lock()
        if learned is not None and not self._core.set_learned(json.dumps(learned)):
            warn(["learned comes from another policy, so it is ignored"])

    def admit(
        self,
        request: str,
        *,
        time: float | None = None,
        reward: float | None = None,
        duration: float | None = None,
        time_limit: float | None = None,
        user: str | None = None,
    ) -> Allocation | None:
        """Decides on a request of the named type. None means that it is blocked. It never waits."""
        self._check_time(time)
        admitted = self._core.admit(request, time, (reward, duration, time_limit, user))
        return None if admitted is None else self._allocation(request, admitted)

    def submit(
        self,
        request: str,
        *,
        time: float | None = None,
        reward: float | None = None,
        duration: float | None = None,
        time_limit: float | None = None,
        user: str | None = None,
    ) -> Ticket | None:
        """Like `admit`, but a request with a patience may wait. None means that it is blocked."""
        self._check_time(time)
        with self._queueing:
            admitted, place = self._core.submit(request, time, (reward, duration, time_limit, user))
            if place is None:
                return (
                    None
                    if admitted is None
                    else Ticket(request, self._allocation(request, admitted))
                )
            ticket = self._tickets[place[1]] = Ticket(request, None, place)
            return ticket

    def start_waiting(self, *, time: float | None = None) -> list[Ticket]:
        """Starts the waiting requests that the policy would start now, and returns their tickets.

        Call it after each submission, release, cancellation and change of capacity by the clock.
        """
        started = []
        with self._queueing:
            for number, admitted in self._core.start_waiting(time):
                ticket = self._tickets.pop(number)
                ticket.allocation = self._allocation(ticket.request, admitted)
                started.append(ticket)
            for number in self._core.take_dropped():
                self._tickets.pop(number).dropped = True
        return started

    def cancel(self, ticket: Ticket) -> bool:
        """Takes a request out of its queue, and returns whether it was still waiting."""
        with self._queueing:
            if ticket._place is None or not self._core.cancel(ticket._place[0]):
                return False
            del self._tickets[ticket._place[1]]
            return True

    def ahead_of(self, ticket: Ticket) -> int | None:
        """How many requests of its type wait ahead of one, if it is still waiting."""
        return None if ticket._place is None else self._core.ahead_of(ticket._place[0])

    @property
    def waiting(self) -> dict[str, int]:
        """The requests that wait, by type."""
        return dict(self._core.waiting())

    def _check_time(self, time: float | None) -> None:
        if self._needs_time and time is None:
            self._needs_time = False
            warn([f"the policy {self.policy.name} reads the clock; give time= with each request"])

    def _allocation(self, request: str, admitted: _core._Admitted) -> Allocation:
        core, pattern, uses, placement = admitted
        return Allocation(request, pattern, dict(uses), core, self, placement_of(placement))

    def release(self, allocation: Allocation, *, time: float | None = None) -> None:
        """Frees an allocation's units."""
        if not isinstance(allocation, Allocation) or allocation._allocator is not self:
            raise InputError(f"{allocation!r} was not admitted here; give what `admit` returned")
        self._core.release(allocation._held, time)

    def explain(
        self,
        request: str,
        *,
        time: float | None = None,
        reward: float | None = None,
        duration: float | None = None,
        time_limit: float | None = None,
        user: str | None = None,
    ) -> dict[str, Any]:
        """What `admit` would do: the pattern `chosen`, the `reason`, and all `patterns` weighed."""
        text = self._core.explain(request, time, (reward, duration, time_limit, user))
        explanation: dict[str, Any] = json.loads(text)
        return explanation

    @property
    def learned(self) -> dict[str, Any] | None:
        """What the policy has learned from traffic, as JSON's types, if it adapts."""
        learned: dict[str, Any] | None = json.loads(self._core.learned())
        return learned

    @property
    def occupancy(self) -> dict[str, int]:
        """The units held, by pool."""
        return dict(self._core.occupancy())
