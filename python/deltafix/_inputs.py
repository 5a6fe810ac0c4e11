"""Turns whatever holds an input's rows into paths, or into an Arrow table."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from ._errors import DataError, UsageError
from ._native import Job


def add(job: Job, name: str, rows: object) -> None:
    if paths := as_paths(rows):
        for path in paths:
            job.add_path(name, path)
    else:
        job.add_table(name, as_table(name, rows))


def as_paths(rows: object) -> list[Path]:
    """Empty unless the rows are in files."""
    if isinstance(rows, str | os.PathLike):
        return [Path(rows)]
    if isinstance(rows, list) and all(isinstance(part, os.PathLike) for part in rows):
        return [Path(part) for part in rows]
    return []


def as_table(name: str, rows: Any) -> pa.Table:
    try:
        return _convert(name, rows)
    except (pa.ArrowException, OverflowError) as cause:
        raise DataError(
            f"{name}: the rows are no table: {'; '.join(map(str, cause.args))}\n"
            "  = help: give each column one type: text, floats or 64-bit integers"
        ) from cause


def _convert(name: str, rows: Any) -> pa.Table:
    if _is_a("pandas", "DataFrame", rows):
        # The frame's own stream would add its index as a last column, where a weight may be due.
        columns = [pa.array(column, from_pandas=True) for _, column in rows.items()]
        return pa.table(columns, names=[str(label) for label in rows.columns])
    if _is_a("pyspark.sql", "DataFrame", rows):
        raise UsageError(f"`{name}` is a Spark frame; give it to `deltafix.spark.run`")
    if _is_a("numpy", "ndarray", rows) and rows.ndim == 2:
        return _unnamed([pa.array(column) for column in rows.T])
    if hasattr(rows, "__arrow_c_stream__") or isinstance(rows, Mapping):
        return pa.table(dict(rows) if isinstance(rows, Mapping) else rows)
    if not isinstance(rows, list | tuple | set):
        raise UsageError(
            f"the input `{name}` cannot be a {type(rows).__name__}\n"
            "  = help: give a path, a list of tuples, or a data frame"
        )
    return _of_tuples(name, list(rows))


def _of_tuples(name: str, rows: list[Any]) -> pa.Table:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, tuple | list) or not row:
            raise DataError(f"{name}:{number}: a row must be a tuple of values, not {row!r}")
        if len(row) != len(rows[0]):
            raise DataError(
                f"{name}:{number}: the row has length {len(row)}, but the first has {len(rows[0])}"
            )
    return _unnamed([_column(values) for values in zip(*rows, strict=True)])


def _column(values: Sequence[Any]) -> Any:
    """Tuples become a struct, and integers beyond 64 bits their digits, as in a file."""
    present = [value for value in values if value is not None]
    width = len(present[0]) if present and isinstance(present[0], tuple) else 0
    if width > 1 and all(isinstance(value, tuple) and len(value) == width for value in present):
        parts = [_column([value and value[at] for value in values]) for at in range(width)]
        names = [f"part_{at + 1}" for at in range(width)]
        is_missing = pa.array([value is None for value in values])
        return pa.StructArray.from_arrays(parts, names, mask=is_missing)
    try:
        return pa.array(values)
    except OverflowError:
        if not all(type(value) is int for value in present):
            raise
        return pa.array([None if value is None else str(value) for value in values])


def _unnamed(columns: Sequence[Any]) -> pa.Table:
    return pa.table({f"column_{number}": column for number, column in enumerate(columns, 1)})


def _is_a(module: str, kind: str, value: object) -> bool:
    """Whoever holds such a value has imported its module, which need not be installed."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], kind))
