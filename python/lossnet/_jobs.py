"""One function for each command."""

from __future__ import annotations

import os
import pathlib
import tempfile
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _core
from ._errors import InputError, warn
from ._executors import Where, each, opened
from ._model import Model, ModelLike, as_model, by_name, with_terms, wrap
from ._policy import Listed, Policies, Policy, listed, spec, wrap_policy
from ._results import Exact, Recommendation, Replay, Simulation, Sizing, Solution, Sweep
from ._settings import Path, Settings, encode

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

ByName: TypeAlias = float | Mapping[str, float] | None


def origin(job: str, model: Model, keywords: Mapping[str, Any]) -> tuple[str, str]:
    """What a report is about, and the call that it ends with."""
    given = [f"{key}={value!r}" for key, value in keywords.items() if value is not None]
    return model.name, f"lossnet.{job}({', '.join(['model', *given])})"


def run(
    model: ModelLike,
    *,
    max_blocking: ByName = None,
    log: Path | pandas.DataFrame | None = None,
    no_log: bool = False,
    **settings: Unpack[Settings],
) -> Recommendation:
    """Bounds the revenue, races the built-in policies and recommends one.

    `max_blocking` is one target for all request types, or a target for each name.
    It answers for `log`, or else for the log that the model remembers, unless `no_log` is set.
    """
    model = with_terms(as_model(model), max_blocking=max_blocking)
    call = origin("run", model, {"max_blocking": max_blocking, **_shown(log, no_log), **settings})
    rendered, policy = _core.run(model._core, _find_log(model, log, no_log), encode(settings), call)
    return Recommendation(rendered, wrap_policy(policy))


def solve(
    model: ModelLike,
    method: Literal["lp", "fixed-point", "closed-form"] = "lp",
    **settings: Unpack[Settings],
) -> Solution:
    """Finds bounds, pool prices, flows and a ranking, with no simulation."""
    model = as_model(model)
    call = origin("solve", model, {"method": method, **settings})
    return Solution(_core.solve(model._core, method, encode(settings), call))


def simulate(
    model: ModelLike, policies: Policies, *, executor: Where = None, **settings: Unpack[Settings]
) -> Simulation:
    """Estimates each policy on the same traffic. Each is a name, a file, a Policy or a function.

    With an `executor` the replications run there, and give the same numbers.
    """
    model, named = as_model(model), listed(policies)
    call = origin("simulate", model, {"policies": named, **settings})
    with opened(executor) as workers:
        if workers is None:
            specs = [spec(policy, model) for policy in named]
            return Simulation(_core.simulate(model._core, specs, encode(settings), call))
        built = [Policy(model, one, **settings) if isinstance(one, str) else one for one in named]

        def advance_all(states: list[tuple[int, str]]) -> list[str]:
            advanced = [""] * len(states)
            tasks = ((model, built[policy], state) for policy, state in states)
            each(workers, _advance, tasks, advanced.__setitem__)
            return advanced

        specs = [spec(policy, model) for policy in built]
        rendered = _core.simulate_on(advance_all, model._core, specs, encode(settings), call)
        return Simulation(rendered)


def _advance(model: Model, policy: Listed, state: str) -> str:
    return _core.advance(model._core, spec(policy, model), state)


def exact(model: ModelLike, policies: Policies = "optimal", **settings: Unpack[Settings]) -> Exact:
    """Finds each policy's revenue and blocking within proved brackets, for a small system."""
    model, named = as_model(model), listed(policies)
    call = origin("exact", model, {"policies": named, **settings})
    specs = [spec(policy, model) for policy in named]
    return Exact(_core.exact(model._core, specs, encode(settings), call))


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
    return Sweep(_core.sweep_to_blocking(model._core, blocking, specs, encode(settings), call))


def size(
    model: ModelLike,
    *,
    aim: Literal["profit", "revenue", "cost"] | None = None,
    budget: float | None = None,
    max_blocking: ByName = None,
    service_level: ByName = None,
    answer_within: ByName = None,
    max_abandonment: ByName = None,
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
    **settings: Unpack[Settings],
) -> Sizing:
    """Chooses capacities: for most revenue with a budget, least cost with a target, or else profit.

    Targets, prices, modules and limits are one value for all, or a value for each name.
    With `service_level` or `max_abandonment` it staffs each period, and writes that to `table`.
    It answers for `log`, or else for the log that the model remembers, unless `no_log` is set.
    """
    terms = {
        "max_blocking": max_blocking,
        "answer_within": answer_within,
        "price": price,
        "module": module,
        "min_capacity": min_capacity,
        "max_capacity": max_capacity,
    }
    plan = {"aim": aim, "budget": budget, "policy": policy, "search_arrivals": search_arrivals}
    staffing = {
        "service_level": service_level,
        "max_abandonment": max_abandonment,
        "max_occupancy": max_occupancy,
        "shrinkage": shrinkage,
    }
    model = with_terms(as_model(model), **terms)
    call = origin("size", model, {**plan, **staffing, **terms, **_shown(log, no_log), **settings})
    traffic = _find_log(model, log, no_log)
    aims = encode({**plan, **by_name(staffing), "table": table})
    rendered, resized = _core.size(model._core, traffic, aims, encode(settings), call)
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
    **settings: Unpack[Settings],
) -> Replay:
    """Runs policies on recorded requests: a file or a frame with time, request and duration.

    `columns` names any of start, end, duration, request and reward that cannot be guessed.
    `where` keeps only rows that meet conditions such as "site=Oslo".
    `capacity` tries another for all pools, or one for each name.
    """
    model, named = as_model(model), listed(policies)
    options = {
        "split": split,
        "split_at": None if split_at is None else str(split_at),
        "decisions": decisions,
        "columns": columns,
        "time_unit": time_unit,
        "duration_unit": duration_unit,
        "where": [where] if isinstance(where, str) else where,
        "time_zone": time_zone,
    }
    keywords = {**_shown(log), "policies": named, **options, "capacity": capacity, **settings}
    call = origin("replay", model, keywords)
    resized = with_terms(model, capacity=capacity)
    with tempfile.TemporaryDirectory() as folder:
        path = _as_file(log, folder)
        if decisions is not None and pathlib.Path(decisions).resolve() == path.resolve():
            raise InputError(f"{decisions} is an input too; choose another name for the output")
        specs = [spec(policy, model) for policy in named]
        source = encode({"path": path, **options})
        rendered, notes = _core.replay(
            (model._core, resized._core), source, specs, encode(settings), call
        )
    warn(notes)
    return Replay(rendered)


def _shown(log: Path | pandas.DataFrame | None, no_log: bool = False) -> dict[str, Any]:
    """The keywords on a log, as a report repeats them."""
    is_path = log is None or isinstance(log, str | os.PathLike)
    return {"log": log if is_path else ..., "no_log": no_log or None}


def _find_log(model: Model, log: Path | pandas.DataFrame | None, no_log: bool) -> _core.Log | None:
    if no_log and log is not None:
        raise InputError("log and no_log contradict each other; give one")
    if no_log:
        return None
    with tempfile.TemporaryDirectory() as folder:
        found, notes = _core.find_log(model._core, None if log is None else _as_file(log, folder))
    warn(notes)
    return found


def _as_file(log: Path | pandas.DataFrame, folder: str) -> pathlib.Path:
    if isinstance(log, str | os.PathLike):
        return pathlib.Path(log)
    if not hasattr(log, "to_csv"):
        raise InputError(f"a {type(log).__name__} is not a log; give a path or a pandas frame")
    path, table = pathlib.Path(folder, "frame.csv"), log.copy(deep=False)
    for column in log.select_dtypes("timedelta"):
        table[column] = log[column].dt.total_seconds().map("{:.9f}s".format, na_action="ignore")
    table.to_csv(path, index=any(name is not None for name in log.index.names))
    return path
