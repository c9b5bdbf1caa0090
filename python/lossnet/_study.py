"""Sweeps over one model or many, point by point, so that they can be spread out and resumed."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _core
from ._errors import InputError
from ._executors import Where, each, opened
from ._jobs import origin
from ._model import Model, ModelLike, as_model
from ._order import CustomOrder
from ._policy import Listed, Policies, Policy, base_of, listed, spec
from ._results import Failures, Row, Study, Sweep
from ._settings import Path, Settings, encode, keywords_of
from ._store import Store, digest

if TYPE_CHECKING:
    from typing_extensions import Unpack

Values: TypeAlias = float | Iterable[float]


@dataclass(frozen=True)
class _Point:
    name: str
    model: Model
    scale: float
    load: float
    epsilon: float | None
    policies: list[Listed]


def _simulate(point: _Point, options: str) -> Row:
    scaled = point.model.scaled(point.scale, point.load)
    epsilon = None if point.epsilon is None else [point.epsilon]
    grid = encode({"scale": [point.scale], "load": [point.load], "epsilon": epsilon})
    specs = [spec(policy, scaled) for policy in point.policies]
    swept = _core.sweep_points(point.model._core, specs, grid, options)
    found: Row = json.loads(swept)["points"][0]
    return found


def _points(name: str, model: Model, grid: Row, policies: list[Listed]) -> list[_Point]:
    def read(policy: Listed, scale: float, load: float) -> Listed:
        if isinstance(policy, CustomOrder):
            return dataclasses.replace(policy, policy=read(base_of(policy), scale, load))
        if not isinstance(policy, str) or _core.Policy.is_built_in(policy):
            return policy
        # A file is read here: a worker may not have it, and its content tells points apart.
        try:
            return Policy(model.scaled(scale, load), policy)
        except InputError:
            return Policy(model, policy)

    names = [policy for policy in policies if isinstance(policy, str)]
    return [
        _Point(name, model, scale, load, epsilon, [read(one, scale, load) for one in policies])
        for scale, load, epsilon in _core.cells(model._core, encode(grid), names)
    ]


def _identity(point: _Point, model_digest: str, settings: Row) -> Row:
    def identify(policy: Listed) -> Any:
        if isinstance(policy, str):
            return policy
        if isinstance(policy, Policy):
            return {"saved": digest(json.loads(policy._json))}
        if policy.version is None:
            raise InputError(
                f"a stored study cannot tell when the code of {policy.name!r} changes; give it as "
                f'{type(policy).__name__}(function, name, version="1"), '
                "and change the version with the code"
            )
        base = {"policy": identify(base_of(policy))} if isinstance(policy, CustomOrder) else {}
        return {"custom": policy.name, "version": str(policy.version), **base}

    place = {"scale": point.scale, "load": point.load, "epsilon": point.epsilon}
    return place | {
        "model": model_digest,
        "policies": [identify(policy) for policy in point.policies],
        "settings": settings,
    }


def _values(name: str, values: Values) -> list[float]:
    try:
        return [
            float(value)
            for value in (
                values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
            )
        ]
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r}; give a number or a list of numbers") from None


def study(
    models: Mapping[str, ModelLike],
    policies: Policies = ("first-fit", "index"),
    *,
    scale: Values = 1,
    load: Values = 1,
    epsilon: Values = (),
    executor: Where = None,
    store: Path | None = None,
    **settings: Unpack[Settings],
) -> Study:
    """Sweeps each of the named models, with all their points on one executor and in one store."""
    if not isinstance(models, Mapping):
        raise InputError(f'models is a {type(models).__name__}; give a dict such as {{"a": model}}')
    named, loaded = listed(policies), {name: as_model(model) for name, model in models.items()}
    grid = {
        "scale": _values("scale", scale),
        "load": _values("load", load),
        "epsilon": _values("epsilon", epsilon) or None,
    }
    resolved = json.loads(_core.resolve_settings(encode(settings)))
    points = [point for name in loaded for point in _points(name, loaded[name], grid, named)]

    kept = None if store is None else Store(store)
    digests = {name: kept.keep_model(model) for name, model in loaded.items()} if kept else {}
    identities = [_identity(point, digests[point.name], resolved) for point in points if kept]
    found = [kept.find(identities[k]) if kept else None for k in range(len(points))]
    missing = [position for position, point in enumerate(found) if point is None]

    def done(task: int, point: Row) -> None:
        position = missing[task]
        found[position] = point
        if kept:
            kept.keep(identities[position], points[position].name, point)

    # An executor already runs tasks in parallel, so each task gets one thread.
    options = encode({"threads": None if executor is None else 1, **settings})
    with opened(executor if missing else None) as workers:
        each(workers, _simulate, ((points[position], options) for position in missing), done)

    def result(name: str, model: Model) -> Sweep:
        rows = [row for point, row in zip(points, found, strict=True) if point.name == name]
        call = origin("sweep", model, {"policies": named, **grid, **settings})
        document = json.dumps({"points": rows, "interrupted": False})
        return Sweep(_core.sweep_result(model._core, document, call))

    return Study({name: result(name, model) for name, model in loaded.items()})


def sweep(
    model: ModelLike,
    policies: Policies = ("first-fit", "index"),
    *,
    scale: Values = 1,
    load: Values = 1,
    epsilon: Values = (),
    executor: Where = None,
    store: Path | None = None,
    **settings: Unpack[Settings],
) -> Sweep:
    """Simulates at every combination of scale, load and headroom.

    The points run on `executor`: any `concurrent.futures.Executor`, a Dask client or a Dask
    scheduler's address. Each is kept in the folder `store` as it ends, and is not run again.
    """
    keywords = keywords_of(locals(), "model", "policies")
    model = as_model(model)
    return study({model.name: model}, policies, **keywords)[model.name]


def sweep_failures(
    model: ModelLike,
    policies: Policies = "first-fit",
    *,
    links: bool = True,
    **settings: Unpack[Settings],
) -> Failures:
    """Fails each pool in turn, and ranks the failures by the revenue lost.

    With `links`, pools named "A > B" and "B > A" fail together. A built-in policy is fitted anew
    for each failure, and a saved one is carried over.
    """
    model, named = as_model(model), listed(policies)
    if not all(isinstance(policy, str | Policy) for policy in named):
        raise InputError(
            "a function knows the pools as they were before a failure; "
            "give the names of built-in policies, or saved ones"
        )
    call = origin("sweep_failures", model, {"policies": named, "links": links, **settings})
    kind = encode({"failures": "links" if links else "pools"})
    specs = [spec(policy, model) for policy in named]
    return Failures(_core.sweep(model._core, specs, kind, encode(settings), call))
