"""The keyword arguments that jobs share, and their encoding as JSON for `_core`."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from ._errors import InputError

Path: TypeAlias = str | os.PathLike[str]


class Settings(TypedDict, total=False):
    """The keywords that every job takes. Each is the command line's flag of that name."""

    seed: int
    threads: int | None
    precision: float
    arrivals: float | None
    tuning_arrivals: float | None
    bound_seconds: float
    damping: float
    rounds: int
    start: Mapping[str, float]
    finite: bool
    every_period: bool
    known: str | Sequence[str]


class TableKeywords(TypedDict, total=False):
    """What settles a table that is ambiguous."""

    encoding: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy"] | None
    sheet: str | None
    member: str | None


class ReplayKeywords(Settings, TableKeywords, total=False):
    """The settings, and the ways to read a log that `replay` does not list itself."""

    date_format: str | None


class LogKeywords(ReplayKeywords, total=False):
    """The settings, and all the ways to read a log."""

    columns: Mapping[str, str] | None
    time_unit: str | None
    duration_unit: str | None
    where: str | list[str] | None
    time_zone: str | None


def plain(value: Any) -> Any:
    """The value in JSON's terms. NumPy's numbers become Python's, and 1e6 a whole number."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)
        return int(value) if value.is_integer() and abs(value) < 2**63 else value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InputError(f"{value!r} is a {type(value).__name__}; give a number, text, list or dict")


def keywords_of(arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """The options among a function's arguments, which are its `locals()` on entry.

    `others` names the arguments that are no options. `**settings` is spread out.
    """
    named = {key: value for key, value in arguments.items() if key not in (*others, "settings")}
    return {**named, **arguments["settings"]}


def encode(options: Mapping[str, Any]) -> str:
    """Leaves out what is None. A pandas Series counts as a dict, with a value for each name."""
    given = {
        key: dict(value.items()) if hasattr(value, "items") else value
        for key, value in options.items()
        if value is not None
    }
    return json.dumps(plain(given))
