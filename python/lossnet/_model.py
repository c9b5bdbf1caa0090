"""Models, from a file, a dict or a graph."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _core
from ._errors import InputError, warn
from ._settings import Path, TableKeywords, encode, keywords_of, plain

if TYPE_CHECKING:
    import networkx
    from typing_extensions import Unpack

Mix: TypeAlias = str | float | Sequence[float] | Mapping[float, float]
"""Sizes: one, a list, a dict of their shares, or text such as "25..100"."""


class Model:
    """Pools and request types. `source` is a file's path, or a dict of the same shape."""

    name: str
    """What reports call it."""

    def __init__(self, source: Path | Mapping[str, Any]) -> None:
        if isinstance(source, Mapping):
            self.name = "model"
            text = json.dumps(plain(source), indent=1, ensure_ascii=False)
            self._core, warnings = _core.Model.parse("the dict", text)
        elif isinstance(source, str | os.PathLike):
            self.name = os.path.basename(source)
            self._core, warnings = _core.Model.read(source)
        else:
            raise InputError(
                f"a {type(source).__name__} is not a model; give a path or a dict, "
                "or a graph to Model.from_networkx"
            )
        warn(warnings)

    @classmethod
    def from_networkx(
        cls,
        graph: networkx.Graph[Any],
        demands: Mapping[tuple[Any, Any], float] | None = None,
        *,
        demand_rule: Literal["uniform", "gravity"] | None = None,
        pairs: int | None = None,
        load: float | None = None,
        capacity: float | None = None,
        capacity_from: str | None = None,
        unit: float | None = None,
        classes: Mapping[str, Mapping[str, float]] | None = None,
        paths: int | None = None,
        max_hops: int | None = None,
        duplex: bool = False,
        bundle: bool = False,
        weight: str | None = None,
        disjoint: Literal["links", "nodes"] | None = None,
        optical: Literal["deep", "mask", "ptr40", "ptr80"] | None = None,
        erlangs: float | None = None,
        slots: int | None = None,
        bit_rates: Mix | None = None,
        request_slots: Mix | None = None,
        modulations: Path | None = None,
        slot_width: float | None = None,
        guard_slots: int | None = None,
        cutoff: float | None = None,
        length_from: str | None = None,
        path_order: Literal["shortest", "spectrum"] | None = None,
        directed: bool = False,
        undirected: bool = False,
        node_names: Literal["label", "id"] | None = None,
        **settings: Unpack[TableKeywords],
    ) -> Model:
        """Each edge becomes a pool, each demand a request type, and its shortest paths patterns.

        `demands` maps (source, target) to the bandwidth offered. `classes` maps a name to any of
        units, reward, holding and share. The rest are the flags of `lossnet import network`.
        """
        keywords = keywords_of(locals(), "cls", "graph", "demands")
        matrix: dict[str, dict[str, float]] = {}
        for (source, target), demand in (demands or {}).items():
            matrix.setdefault(_label(source), {})[_label(target)] = demand
        document = {
            "directed": graph.is_directed(),
            "graph": {"demands": graph.graph.get("demands", {}) if demands is None else matrix},
            "nodes": [_place(data) | {"id": _label(node)} for node, data in graph.nodes(data=True)],
            "edges": [
                _readable(data) | {"source": _label(source), "target": _label(target)}
                for source, target, data in graph.edges(data=True)
            ],
        }
        core, notes = _core.Model.from_node_link(json.dumps(plain(document)), encode(keywords))
        warn(notes)
        return wrap(core, str(graph.name) or "graph")

    def scaled(self, scale: float = 1.0, load: float = 1.0) -> Model:
        """The same system with capacities times `scale`, and rates times `scale` and `load`."""
        if scale == load == 1:
            return self
        return wrap(
            self._core.scaled(scale, load), f"{self.name} at scale {scale:g}, load {load:g}"
        )

    def to_dict(self) -> dict[str, Any]:
        """The model as its file has it. Change it, and make a new model from it."""
        document: dict[str, Any] = json.loads(self._json)
        return document

    def save(self, path: Path) -> None:
        """Writes JSON if the name ends in .json, and otherwise TOML."""
        self._core.write(path)

    @functools.cached_property
    def _json(self) -> str:
        return self._core.to_json()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._core == other._core

    def __hash__(self) -> int:
        return hash(json.dumps(self.to_dict()["pools"]))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._json, self.name)

    def __repr__(self) -> str:
        document = self.to_dict()
        sizes = f"{len(document['pools'])} pools, {len(document['requests'])} request types"
        return f"<lossnet.Model {self.name!r}: {sizes}>"


ModelLike: TypeAlias = Model | Path | Mapping[str, Any]


def as_model(model: ModelLike) -> Model:
    return model if isinstance(model, Model) else Model(model)


def wrap(core: _core.Model, name: str) -> Model:
    model = Model.__new__(Model)
    model._core, model.name = core, name
    return model


@functools.lru_cache(maxsize=4)
def _parse(text: str) -> _core.Model:
    # A worker gets the same model with task after task.
    return _core.Model.parse("the pickle", text)[0]


def _unpickle(text: str, name: str) -> Model:
    return wrap(_parse(text), name)


def _label(node: Hashable) -> str:
    return ",".join(map(_label, node)) if isinstance(node, tuple) else str(node)


def _readable(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    """Leaves out what no importer reads, such as a geometry."""
    return {
        key: value
        for key, value in attributes.items()
        if isinstance(value, str | int | float) or hasattr(value, "tolist") or key == "pos"
    }


def _place(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    """A node goes by its key in the graph, as its demands do."""
    return {
        key: value
        for key, value in _readable(attributes).items()
        if str(key).lower() not in ("id", "name", "label")
    }


def examples() -> dict[str, str]:
    """The names of the built-in models, with a line on each."""
    return dict(_core.examples())


def example(name: str) -> Model:
    """A built-in model, such as "call-centre"."""
    return wrap(_core.Model.parse(name, _core.example(name))[0], name)
