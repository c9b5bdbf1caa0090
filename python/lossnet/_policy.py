"""Built-in and saved policies, and the ways to name one."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _core
from ._custom import CustomPolicy, Rule
from ._errors import InputError
from ._model import Model, ModelLike, as_model, wrap
from ._order import CustomOrder
from ._settings import Path, Settings, encode

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Policy:
    """The built-in policy `name`, fitted to a model. A ranking file's path serves as a name."""

    def __init__(self, model: ModelLike, name: Path, **settings: Unpack[Settings]) -> None:
        self._core = _core.Policy.find(as_model(model)._core, os.fspath(name), encode(settings))

    @classmethod
    def read(cls, path: Path) -> Policy:
        """Reads a file from `save` or from `lossnet run -o`."""
        return wrap_policy(_core.Policy.read(path))

    def save(self, path: Path) -> None:
        """Writes it with its model, as the command line and `lossnet serve` read it."""
        self._core.write(path)

    @property
    def name(self) -> str:
        """The name under which results list it."""
        return self._core.name()

    @property
    def model(self) -> Model:
        """The model that it was fitted to."""
        return wrap(self._core.model(), f"the model of {self.name}")

    @functools.cached_property
    def _json(self) -> str:
        return self._core.to_json()

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._json,)

    def __repr__(self) -> str:
        return f"<lossnet.Policy {self.name!r}>"


def wrap_policy(core: _core.Policy) -> Policy:
    policy = Policy.__new__(Policy)
    policy._core = core
    return policy


@functools.lru_cache(maxsize=16)
def _unpickle(text: str) -> Policy:
    return wrap_policy(_core.Policy.parse(text))


PolicyLike: TypeAlias = Path | Policy | CustomPolicy | CustomOrder | Rule
Policies: TypeAlias = PolicyLike | Iterable[PolicyLike]
Listed: TypeAlias = str | Policy | CustomPolicy | CustomOrder


def not_a_policy(given: object, wanted: str) -> InputError:
    cure = "its .policy" if hasattr(given, "policy") else wanted
    return InputError(f"a value of type {type(given).__name__} is not a policy; give {cure}")


def listed(policies: Policies) -> list[Listed]:
    """One policy or several, with each bare function named after itself."""

    def one(policy: object) -> Listed:
        if isinstance(policy, str | Policy | CustomPolicy | CustomOrder):
            return policy
        if isinstance(policy, os.PathLike):
            return str(os.fspath(policy))
        if callable(policy):
            return CustomPolicy(policy, getattr(policy, "__name__", type(policy).__name__))
        raise not_a_policy(policy, "a name, a path, a Policy or a function")

    if isinstance(policies, str) or not isinstance(policies, Iterable):
        return [one(policies)]
    found = [one(policy) for policy in policies]
    if not found:
        raise InputError('there are no policies; give one, such as "first-fit"')
    return found


def base_of(order: CustomOrder) -> Listed:
    """The policy that admits and places under a user's order of service."""
    base, *others = listed(order.policy)
    if others or isinstance(base, CustomOrder):
        raise InputError(
            f"the order of service {order.name!r} has the policy {order.policy!r}; "
            'give one that admits and places, such as "first-fit"'
        )
    return base


def spec(policy: Listed, model: Model) -> _core._Spec:
    if isinstance(policy, CustomOrder):
        return policy.name, policy._bind(model), [spec(base_of(policy), model)]
    if isinstance(policy, CustomPolicy):
        return policy._bind(model)
    return policy if isinstance(policy, str) else policy._core
