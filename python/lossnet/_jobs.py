"""One function for each command."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _core
from ._executors import Where, each, opened
from ._logs import on_disk
from ._model import Model, ModelLike, as_model, wrap
from ._order import CustomOrder
from ._policy import Listed, Policies, Policy, base_of, listed, spec, wrap_policy
from ._results import Exact, Recommendation, Replay, Simulation, Sizing, Solution, Sweep
from ._settings import LogKeywords, Path, ReplayKeywords, Settings, encode, keywords_of

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

ByName: TypeAlias = float | Mapping[str, float] | None
Times: TypeAlias = float | str | Mapping[str, float | str] | None


def origin(job: str, model: Model, keywords: Mapping[str, Any]) -> tuple[str, str]:
    """What a report is about, and the call that it ends with."""
    given = [
        f"{key}={value!r}"
        for key, value in keywords.items()
        if value is not None and value is not False
    ]
    return model.name, f"lossnet.{job}({', '.join(['model', *given])})"


def run(
    model: ModelLike,
    policies: Policies | None = None,
    *,
    max_blocking: ByName = None,
    log: Path | pandas.DataFrame | None = None,
    no_log: bool = False,
    **settings: Unpack[LogKeywords],
) -> Recommendation:
    """Bounds the revenue, races the `policies`, or else the built-in ones, and recommends one.

    `max_blocking` is one target for all request types, or a target for each name.
    It answers for `log`, or else for the log that the model remembers, unless `no_log` is set.
    It reads the log with the keywords of `replay`, such as `columns`.
    """
    keywords = keywords_of(locals(), "model", "policies")
    model, named = as_model(model), [] if policies is None else listed(policies)
    shown = {"policies": named or None, **keywords, **_shown(log, no_log=no_log)}
    call, specs = origin("run", model, shown), [spec(policy, model) for policy in named]
    with on_disk(log) as source:
        rendered, policy = _core.run(model._core, specs, encode({**keywords, "log": source}), call)
    return Recommendation(rendered, wrap_policy(policy))


def solve(
    model: ModelLike,
    method: Literal["lp", "fixed-point", "closed-form"] = "lp",
    **settings: Unpack[Settings],
) -> Solution:
    """Finds bounds, pool prices, flows and a ranking, with no simulation."""
    keywords = keywords_of(locals(), "model")
    model = as_model(model)
    return Solution(_core.solve(model._core, encode(keywords), origin("solve", model, keywords)))


def simulate(
    model: ModelLike, policies: Policies, *, executor: Where = None, **settings: Unpack[Settings]
) -> Simulation:
    """Estimates each policy on the same traffic. Each is a name, a file, a Policy or a function.

    With an `executor` the replications run there, and give the same numbers.
    """
    keywords = keywords_of(locals(), "model", "policies", "executor")
    model, named = as_model(model), listed(policies)
    call = origin("simulate", model, {"policies": named, **keywords})
    with opened(executor) as workers:
        if workers is None:
            specs = [spec(policy, model) for policy in named]
            return Simulation(_core.simulate(model._core, specs, encode(keywords), call))

        def fitted(policy: Listed) -> Listed:
            if isinstance(policy, CustomOrder):
                return dataclasses.replace(policy, policy=fitted(base_of(policy)))
            return Policy(model, policy, **settings) if isinstance(policy, str) else policy

        built = [fitted(policy) for policy in named]

        def advance_all(states: list[tuple[int, str]]) -> list[str]:
            advanced = [""] * len(states)
            tasks = ((model, built[policy], state) for policy, state in states)
            each(workers, _advance, tasks, advanced.__setitem__)
            return advanced

        specs = [spec(policy, model) for policy in built]
        rendered = _core.simulate_on(advance_all, model._core, specs, encode(keywords), call)
        return Simulation(rendered)


def _advance(model: Model, policy: Listed, state: str) -> str:
    return _core.advance(model._core, spec(policy, model), state)


def exact(model: ModelLike, policies: Policies = "optimal", **settings: Unpack[Settings]) -> Exact:
    """Finds each policy's revenue and blocking within proved brackets, for a small system."""
    keywords = keywords_of(locals(), "model", "policies")
    model, named = as_model(model), listed(policies)
    call = origin("exact", model, {"policies": named, **keywords})
    specs = [spec(policy, model) for policy in named]
    return Exact(_core.exact(model._core, specs, encode(keywords), call))


def sweep_to_blocking(
    model: ModelLike,
    blocking: float,
    policies: Policies = "first-fit",
    **settings: Unpack[Settings],
) -> Sweep:
    """Finds the load at which each policy blocks this share of all requests. See its `carried`."""
    model, named = as_model(model), listed(policies)
    call = origin("sweep_to_blocking", model, {"blocking": blocking, "policies": named, **settings})
    specs = [spec(policy, model) for policy in named]
    kind = encode({"at_blocking": float(blocking)})
    return Sweep(_core.sweep(model._core, specs, kind, encode(settings), call))


def size(
    model: ModelLike,
    *,
    aim: Literal["profit", "revenue", "cost"] | None = None,
    budget: float | None = None,
    max_blocking: ByName = None,
    service_level: ByName = None,
    answer_within: Times = None,
    max_abandonment: ByName = None,
    max_mean_wait: Times = None,
    overall: bool = False,
    days: float | None = None,
    constant: bool = False,
    open: str | list[str] | None = None,
    at_closing: Literal["serve", "drop", "wait"] | None = None,
    short_abandonment: Times = None,
    max_occupancy: ByName = None,
    shrinkage: ByName = None,
    table: Path | None = None,
    price: ByName = None,
    module: ByName = None,
    min_capacity: ByName = None,
    max_capacity: ByName = None,
    policy: str | None = None,
    search_arrivals: float | None = None,
    log: Path | pandas.DataFrame | None = None,
    no_log: bool = False,
    **settings: Unpack[LogKeywords],
) -> Sizing:
    """Chooses capacities: for most revenue with a budget, least cost with a target, or else profit.

    Targets, prices, modules and limits are one value for all, or a value for each name.
    With a target on waiting it staffs each period, and writes that to `table`. A time may be text
    such as "20s".
    It answers for `log`, or else for the log that the model remembers, unless `no_log` is set.
    It reads the log with the keywords of `replay`, such as `columns`.
    """
    keywords = keywords_of(locals(), "model")
    model = as_model(model)
    call = origin("size", model, {**keywords, **_shown(log, no_log=no_log)})
    with on_disk(log) as source:
        rendered, resized = _core.size(model._core, encode({**keywords, "log": source}), call)
    return Sizing(rendered, wrap(resized, f"{model.name}, resized"))


def replay(
    model: ModelLike,
    log: Path | pandas.DataFrame,
    policies: Policies,
    *,
    split: float | None = None,
    split_at: float | str | None = None,
    decisions: Path | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
    where: str | list[str] | None = None,
    time_zone: str | None = None,
    capacity: ByName = None,
    **settings: Unpack[ReplayKeywords],
) -> Replay:
    """Runs policies on recorded requests: a file or a frame with time, request and duration.

    `columns` names any of start, end, duration, request, reward, time_limit and user that cannot
    be guessed.
    `where` keeps only rows that meet conditions such as "site=Oslo".
    `capacity` tries another for all pools, or one for each name.
    """
    keywords = keywords_of(locals(), "model", "log", "policies")
    if split_at is not None:
        keywords["split_at"] = str(split_at)
    model, named = as_model(model), listed(policies)
    call = origin("replay", model, {**_shown(log), "policies": named, **keywords})
    specs = [spec(policy, model) for policy in named]
    with on_disk(log) as source:
        return Replay(_core.replay(model._core, json.dumps(source), specs, encode(keywords), call))


def _shown(log: Path | pandas.DataFrame | None, *, no_log: bool = False) -> dict[str, Any]:
    """The keywords on a log, as a report repeats them."""
    is_path = log is None or isinstance(log, str | os.PathLike)
    return {"log": log if is_path else ..., "no_log": no_log or None}
