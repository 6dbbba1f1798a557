"""YAML files of lists, such as FASTSim's cycles."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from cycles.readers.tables.limits import (
    MAX_YAML_BYTES,
    MAX_YAML_DEPTH,
    MAX_YAML_GROWTH,
    refusing_damage,
)
from cycles.readers.tables.table import Table
from cycles.readers.tables.variables import variable_tables
from hevcommon.errors import InputError

_TEXT = np.dtypes.StringDType()
_MOST_CELLS_A_VALUE = 50  # in a table of records, where a missing key makes an empty cell


def _check_growth(events: Iterable[Any]) -> None:
    """Deep nesting would overflow the loader's stack, and aliases of aliases grow without end."""
    import yaml

    opened: list[tuple[str | None, float]] = []
    sizes: dict[str | None, float] = {}
    written, size = 0, 0.0
    for event in events:
        own = 1 + len(getattr(event, "value", ""))  # in characters
        written, size = written + own, size + own
        if isinstance(event, yaml.AliasEvent):
            size += sizes.get(event.anchor, 0)
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = own
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, size))
            sizes[event.anchor] = math.inf  # until it ends, it could only repeat itself
            if len(opened) > MAX_YAML_DEPTH:
                raise InputError(f"it nests over {MAX_YAML_DEPTH} levels; keep only the lists")
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = size - before
    if not size <= MAX_YAML_GROWTH * written:
        raise InputError(
            f"its aliases make it over {MAX_YAML_GROWTH} times as large; write its lists out"
        )


def _record_columns(records: list[dict[str, str]]) -> dict[str, np.ndarray]:
    keys = dict.fromkeys(key for record in records for key in record)
    if len(keys) * len(records) > _MOST_CELLS_A_VALUE * sum(map(len, records)):
        raise InputError(f"its records have {len(keys):,} keys, and few share them; export as CSV")
    return {key: np.array([record.get(key, "") for record in records], _TEXT) for key in keys}


def _with_arrays(value: Any) -> Any:
    """Lists of lone values become vectors, and lists of rows or of records become tables."""
    if not isinstance(value, list):
        return {k: _with_arrays(v) for k, v in value.items()} if isinstance(value, dict) else value
    kinds = set(map(type, value))
    if kinds == {str}:
        return np.array(value, _TEXT) if len(value) > 1 else value[0]
    if kinds == {dict} and all(isinstance(cell, str) for row in value for cell in row.values()):
        return _record_columns(value)
    is_matrix = kinds == {list} and len(set(map(len, value))) == 1
    if is_matrix and all(isinstance(cell, str) for row in value for cell in row):
        return np.array(value, _TEXT)
    return list(map(_with_arrays, value))


def read_yaml(text: str) -> list[Table]:
    import yaml

    if len(text) > MAX_YAML_BYTES:
        raise InputError(f"YAML is read up to {MAX_YAML_BYTES / 1e6:g} MB; export it as CSV")
    # It builds nothing but text, lists and dicts, whatever tags the file has.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    with refusing_damage("YAML", "correct it, or export it as CSV"):
        _check_growth(yaml.parse(text, loader))
        return variable_tables(_with_arrays(yaml.load(text, loader)), "YAML file")
