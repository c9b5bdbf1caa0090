"""Results: the command line's JSON fields as attributes, with frames, reports and figures."""

from __future__ import annotations

import json
import pathlib
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from ._errors import InputError
from ._files import write_whole
from ._model import Model
from ._policy import Policy
from ._settings import Path

if TYPE_CHECKING:
    import pandas

    from ._core import _Rendered

Row: TypeAlias = dict[str, Any]
_OVERALL = (
    "service_level",
    "abandonment",
    "waited",
    "mean_wait",
    "speed_of_answer",
    "max_wait",
    "slowdown",
)


def frame(rows: Iterable[Row]) -> pandas.DataFrame:
    import pandas  # It is slow to load, and the command has no use for it.

    return pandas.DataFrame(list(rows))


class Result:
    """What a job found. It prints as the command does, and shows as a report in a notebook."""

    def __init__(self, rendered: _Rendered) -> None:
        self._rendered = rendered
        self.__dict__.update(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        fields: dict[str, Any] = json.loads(self._rendered["json"])
        return fields

    def to_frame(self, table: str | None = None) -> pandas.DataFrame:
        """The main table, or another by name. Most results have "blocking" and "pools" too."""
        tables = self._tables()
        if table is not None and table not in tables:
            raise InputError(f"there is no table {table!r}; use one of {list(tables)}")
        return frame(tables[table or next(iter(tables))])

    @property
    def figures(self) -> dict[str, str]:
        """The report's figures by name, as SVG."""
        return dict(self._rendered["figures"])

    def save_report(self, path: Path) -> None:
        """Writes the report as one HTML file."""
        write_whole(path, self._rendered["page"])

    def save_figures(self, folder: Path) -> None:
        """Writes each figure as an SVG file."""
        pathlib.Path(folder).mkdir(parents=True, exist_ok=True)
        for name, svg in self.figures.items():
            write_whole(pathlib.Path(folder, f"{name}.svg"), svg)

    def _tables(self) -> dict[str, list[Row]]:
        return policy_tables([({}, policy) for policy in self.to_dict()["policies"]])

    def __repr__(self) -> str:
        return self._rendered["text"].rstrip()

    def _repr_html_(self) -> str:
        return self._rendered["fragment"]


def _ends(name: str, ends: list[float] | None) -> Row:
    return {f"{name}_low": ends[0], f"{name}_high": ends[1]} if ends else {}


def policy_tables(policies: Iterable[tuple[Row, Row]]) -> dict[str, list[Row]]:
    """Long tables of policies' figures, each row opening with the columns given beside it."""
    tables: dict[str, list[Row]] = {"policies": [], "blocking": [], "pools": []}
    for place, policy in policies:
        head = place | {"policy": policy["name"]}
        figures = {
            key: value
            for key, value in policy.items()
            if key != "name" and not isinstance(value, dict | list)
        }
        overall = policy.get("overall") or {}
        figures |= {key: overall[key] for key in _OVERALL if key in overall}
        for size in policy.get("by_size", ()):
            keys = ("resource", "least", "most", "requests", *_OVERALL)
            tables.setdefault("sizes", []).append(head | {key: size[key] for key in keys})
        bracket = _ends("revenue", policy.get("revenue_bracket"))
        tables["policies"].append(head | figures | bracket | (policy.get("parts") or {}))
        ends = policy.get("blocking_interval") or policy.get("blocking_bracket") or {}
        for request, share in policy["blocking"].items():
            tables["blocking"].append(
                head
                | {"request": request, "blocking": share}
                | _ends("blocking", ends.get(request))
            )
        by_pool = [key for key in ("utilisation", "utilisation_ci95", "peak") if key in policy]
        for pool in policy[by_pool[0]] if by_pool else ():
            usage = {key: policy[key][pool] for key in by_pool}
            tables["pools"].append(head | {"pool": pool} | usage)
        for request in policy.get("waited", ()):
            row = head | {"request": request}
            for key in ("service_level", "waited", "abandonment", "mean_wait"):
                row |= {key: policy[key].get(request)} | _ends(
                    key, policy[f"{key}_interval"].get(request)
                )
            tables.setdefault("waiting", []).append(row)
        for entry in policy.get("stranded", ()):
            tables.setdefault("stranded", []).append(head | entry)
    return tables


def point_rows(head: Row, point: Row) -> list[tuple[Row, Row]]:
    place = head | {key: point[key] for key in ("scale", "load", "epsilon", "bound")}
    return [(place, policy) for policy in point["policies"]]


class Simulation(Result):
    """What `simulate` found."""

    bound: float
    policies: list[Row]
    seed: int
    replications: int
    warm_up: int
    complete: bool


class Recommendation(Simulation):
    """What `run` found."""

    recommended: str
    tight_bound: float
    guarantee: float | None
    distance: float | None
    gain: Row | None
    prices: dict[str, float]
    implied_costs: dict[str, float]
    price_curves: dict[str, list[list[float]]]
    tied: list[str]
    dropped: list[str]
    skipped: list[str]
    left_out: dict[str, str]
    uncontended: bool
    starved: list[str]
    targets: Row | None
    hindsight_bound: float | None = None
    resampling: Row | None = None
    replay: Row | None = None

    def __init__(self, rendered: _Rendered, policy: Policy) -> None:
        super().__init__(rendered)
        self.policy = policy
        """The recommended policy, to save or to apply."""

    def _tables(self) -> dict[str, list[Row]]:
        tables = super()._tables()
        for row in tables["pools"]:
            row["price"] = self.prices[row["pool"]]
            row["implied_cost"] = self.implied_costs.get(row["pool"])
        return tables | {"targets": self.targets["requests"] if self.targets else []}


class Solution(Result):
    """What `solve` found. Its tables are "pools", "flows" and "ranking"."""

    bound: float
    relaxed_bound: float | None
    pool_bound: float | None
    cut_bound: float | None
    tight_bound: float
    converged: bool
    prices: dict[str, float]
    flows: list[Row]
    ranking: list[Row]
    ranking_revenue: float
    ranking_optimal: bool
    multipliers: dict[str, float]
    fixed_point: Row | None

    def _tables(self) -> dict[str, list[Row]]:
        pools = [{"pool": pool, "price": price} for pool, price in self.prices.items()]
        return {"pools": pools, "flows": self.flows, "ranking": self.ranking}


class Exact(Result):
    """What `exact` found."""

    bound: float
    policies: list[Row]


class Replay(Result):
    """What `replay` found."""

    requests: int
    span: float
    offered: dict[str, int]
    split_at: float | None
    times: list[float]
    hindsight_bound: float | None
    day: float | None
    recorded: Row | None = None
    drawn: list[str] | None = None
    policies: list[Row]


class Sizing(Result):
    """What `size` found. Its main table is "capacities"."""

    capacities: dict[str, int]
    machines: dict[str, int] | None = None
    staffing: Row | None = None
    aim: str
    before: Row
    after: Row
    gain: Row
    bound: float | None
    met: bool
    impossible: bool
    resampling: Row | None = None
    resampled_met: float | None = None
    holdout: Row | None = None
    recorded: Row | None = None

    def __init__(self, rendered: _Rendered, model: Model) -> None:
        super().__init__(rendered)
        self.model = model
        """The resized model."""

    def _tables(self) -> dict[str, list[Row]]:
        capacities = [
            {"pool": pool, "before": self.before["capacities"][pool], "after": units}
            for pool, units in self.capacities.items()
        ]
        outcomes = (
            ({"when": when, "cost": design["cost"], "profit": design["profit"]}, design["policy"])
            for when, design in (("before", self.before), ("after", self.after))
        )
        periods = self.staffing["periods"] if self.staffing else []
        staff = [
            {
                "start": period["start"],
                "end": period["end"],
                "pool": pool,
                "on_duty": units,
                "scheduled": period["scheduled"][pool],
            }
            for period in periods
            for pool, units in period["on_duty"].items()
        ]
        return {
            "capacities": capacities,
            **({"staff": staff} if staff else {}),
            **policy_tables(outcomes),
            "targets": (self.staffing or self.after)["targets"],
        }


class Sweep(Result):
    """What `sweep` found."""

    points: list[Row]
    carried: list[Row] | None = None

    def _tables(self) -> dict[str, list[Row]]:
        return policy_tables(row for point in self.points for row in point_rows({}, point))


class Failures(Result):
    """What `sweep_failures` found."""

    intact: Row
    failures: list[Row]

    def _tables(self) -> dict[str, list[Row]]:
        return policy_tables(
            ({"failure": " and ".join(failure["pools"]), "lost": failure["lost"]}, policy)
            for failure in self.failures
            for policy in failure["policies"]
        )


class Study(Mapping[str, Sweep]):
    """What `study` found: a sweep for each model, by name."""

    def __init__(self, sweeps: Mapping[str, Sweep]) -> None:
        self._sweeps = dict(sweeps)

    def __getitem__(self, name: str) -> Sweep:
        return self._sweeps[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sweeps)

    def __len__(self) -> int:
        return len(self._sweeps)

    def to_frame(self, table: str | None = None) -> pandas.DataFrame:
        """The sweeps' tables as one, with a first column "model"."""
        return frame(
            {"model": name, **{str(key): value for key, value in row.items()}}
            for name, sweep in self.items()
            for row in sweep.to_frame(table).to_dict("records")
        )

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=60, index=False)
