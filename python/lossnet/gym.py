"""A Gymnasium environment. Importing this module registers it as "lossnet/Admission-v0"."""

from __future__ import annotations

from typing import Any

try:
    import gymnasium
except ImportError as error:
    raise ImportError("lossnet.gym needs Gymnasium; install lossnet[gym]") from error
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from . import _core
from ._custom import capacities
from ._errors import InputError
from ._model import ModelLike, as_model

__all__ = ["AdmissionEnv"]


class AdmissionEnv(gymnasium.Env[dict[str, Any], np.int64]):
    """One step is one arrival. Action 0 blocks it, and action k serves it on its k-th pattern.

    With spectrum, devices or machines, each pattern has `positions` actions, so that the action
    1 + k * positions + p takes position p of the pattern k, both from 0. The observation then has
    `free` too: the free units of every slot, device and machine, pool after pool.

    The reward is the request's, less the mean cost of the pattern. An episode starts empty, and is
    truncated after so many `arrivals`. An action that the mask forbids blocks the request and sets
    `info["invalid_action"]`; with `strict` it is an error.
    """

    def __init__(
        self,
        model: ModelLike,
        arrivals: int = 1000,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"render_mode is {render_mode!r}, but nothing is drawn; give None")
        if not arrivals >= 1:
            raise InputError(f"arrivals is {arrivals}; give 1 or more")
        self.model, self._arrivals, self._strict = as_model(model), arrivals, strict
        self._episode, self._steps = _core.Episode(self.model._core, 0), 0
        document = self.model.to_dict()
        self._patterns = [len(request["patterns"]) for request in document["requests"]]
        self.positions = self._episode.vacancies().most_positions()
        self._actions = 1 + self.positions * max(self._patterns)
        most = [min(units, 2**53) for units in capacities(self.model).values()]
        self._pools = len(most)
        empty = self._free()
        self._is_placing = len(empty) > 0
        self.action_space = spaces.Discrete(self._actions)
        parts: list[tuple[str, spaces.Space[Any]]] = [
            ("request", spaces.Discrete(len(document["requests"]))),
            ("occupancy", spaces.Box(0, np.maximum(most, 1), dtype=np.int64)),
            ("action_mask", spaces.MultiBinary(self._actions)),
        ]
        if self._is_placing:
            parts.append(("free", spaces.Box(0, empty, dtype=np.int64)))
        self.observation_space = spaces.Dict(parts)

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are open now, under the name that masking learners look for."""
        request, vacancies = self._episode.state()[1], self._episode.vacancies()
        mask = np.zeros(self._actions, dtype=np.bool_)
        mask[0] = True
        for pattern in range(self._patterns[request]):
            mask[1 + pattern * self.positions :][vacancies.positions(request, pattern)] = True
        return mask

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        super().reset(seed=seed)
        self._episode = _core.Episode(self.model._core, int(self.np_random.integers(2**63)))
        self._steps = 0
        return self._observe()

    def step(
        self, action: np.int64 | int
    ) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        if not self.action_space.contains(action):
            raise InputError(f"the action is {action!r}; give 0 to {self._actions - 1}")
        invalid = not self.action_masks()[action]
        blocked = action == 0 or (invalid and not self._strict)
        pattern, position = divmod(int(action) - 1, self.positions)
        reward = (
            self._episode.step(None, None) if blocked else self._episode.step(pattern, position)
        )
        self._steps += 1
        observation, info = self._observe()
        truncated = self._steps >= self._arrivals
        return observation, reward, False, truncated, info | {"invalid_action": invalid}

    def _free(self) -> NDArray[np.int64]:
        by_pool = map(self._episode.vacancies().free_units, range(self._pools))
        return np.array([units for pool in by_pool for units in pool], dtype=np.int64)

    def _observe(self) -> tuple[dict[str, Any], dict[str, Any]]:
        time, request, occupancy = self._episode.state()
        mask = self.action_masks().astype(np.int8)
        observation = {
            "request": np.int64(request),
            "occupancy": np.array(occupancy, dtype=np.int64),
            "action_mask": mask,
            **({"free": self._free()} if self._is_placing else {}),
        }
        return observation, {"time": time, "action_mask": mask.copy()}


gymnasium.register("lossnet/Admission-v0", entry_point="lossnet.gym:AdmissionEnv")
