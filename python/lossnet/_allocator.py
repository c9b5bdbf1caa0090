"""A policy applied to live requests."""

from __future__ import annotations

import json
import os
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


class Allocator:
    """Decides by a policy or a saved one, starting with nothing held. Threads may share it.

    A policy that reads the clock needs `time`, in the model's unit and from its time 0. `reward`
    and `duration` are what a request declares, for a policy that was trained to know them.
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
        if learned is not None and not self._core.set_learned(json.dumps(learned)):
            warn(["learned comes from another policy, so it is ignored"])

    def admit(
        self,
        request: str,
        *,
        time: float | None = None,
        reward: float | None = None,
        duration: float | None = None,
    ) -> Allocation | None:
        """Decides on a request of the named type. None means that it is blocked."""
        if self._needs_time and time is None:
            self._needs_time = False
            warn([f"the policy {self.policy.name} reads the clock; give time= with each request"])
        admitted = self._core.admit(request, time, reward, duration)
        if admitted is None:
            return None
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
    ) -> dict[str, Any]:
        """What `admit` would do: the pattern `chosen`, the `reason`, and all `patterns` weighed."""
        text = self._core.explain(request, time, reward, duration)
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
