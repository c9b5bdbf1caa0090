"""A policy applied to live requests."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _core
from ._errors import InputError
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


class Allocator:
    """Decides by a policy or a saved one, starting with nothing held. Threads may share it."""

    def __init__(self, policy: Policy | Path, seed: int = 1) -> None:
        if not isinstance(policy, Policy | str | os.PathLike):
            raise not_a_policy(policy, "a Policy or a saved one's path")
        self.policy = policy if isinstance(policy, Policy) else Policy.read(policy)
        self._core = _core.Allocator(self.policy._core, seed)

    def admit(self, request: str) -> Allocation | None:
        """Decides on a request of the named type. None means that it is blocked."""
        admitted = self._core.admit(request)
        if admitted is None:
            return None
        core, pattern, uses = admitted
        return Allocation(request, pattern, dict(uses), core, self)

    def release(self, allocation: Allocation) -> None:
        """Frees an allocation's units."""
        if not isinstance(allocation, Allocation) or allocation._allocator is not self:
            raise InputError(f"{allocation!r} was not admitted here; give what `admit` returned")
        self._core.release(allocation._held)

    def explain(self, request: str) -> dict[str, Any]:
        """What `admit` would do: the pattern `chosen`, the `reason`, and all `patterns` weighed."""
        explanation: dict[str, Any] = json.loads(self._core.explain(request))
        return explanation

    @property
    def occupancy(self) -> dict[str, int]:
        """The units held, by pool."""
        return dict(self._core.occupancy())
