"""Hands a log to `_core`, which reads only files."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ._errors import InputError
from ._settings import Path

if TYPE_CHECKING:
    import pandas


@contextlib.contextmanager
def on_disk(log: Path | pandas.DataFrame | None) -> Iterator[str | dict[str, str] | None]:
    """A path as it is. A frame's file is marked as one, so that messages speak of the frame."""
    if log is None:
        yield None
    elif isinstance(log, str | os.PathLike):
        yield os.fspath(log)
    elif hasattr(log, "to_csv"):
        if len(log) == 0:
            raise InputError("the frame has no requests; give one with a row for each")
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "frame.csv")
            _write(log, path)
            yield {"frame": path}
    else:
        raise InputError(f"a {type(log).__name__} is not a log; give a path or a pandas frame")


def _write(frame: pandas.DataFrame, path: str) -> None:
    table = frame.copy(deep=False)
    for column in frame.select_dtypes("timedelta"):
        table[column] = frame[column].dt.total_seconds().map("{:.9f}s".format, na_action="ignore")
    table.to_csv(path, index=any(name is not None for name in frame.index.names))
