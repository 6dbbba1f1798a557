"""YAML files of lists, such as FASTSim's cycles."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cycles.readers.tables.damage import refusing_damage
from cycles.readers.tables.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_GROWTH
from cycles.readers.tables.table import Table
from cycles.readers.tables.variables import variable_tables
from hevcommon.errors import InputError


def _check_growth(events: Iterable[Any]) -> None:
    """Deep nesting would overflow the loader's stack, and aliases of aliases grow without end."""
    import yaml

    opened: list[tuple[str | None, float]] = []
    sizes: dict[str | None, float] = {}
    written, size = 0, 0.0
    for event in events:
        written, size = written + 1, size + 1
        if isinstance(event, yaml.AliasEvent):
            size += sizes.get(event.anchor, 0)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, size))
            sizes[event.anchor] = math.inf  # until it ends, it could only repeat itself
            if len(opened) > MAX_YAML_DEPTH:
                raise InputError(
                    f"it nests over {MAX_YAML_DEPTH} levels; keep only the drive's lists"
                )
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = size - before
    if not size <= MAX_YAML_GROWTH * written:
        raise InputError(
            f"its aliases make it over {MAX_YAML_GROWTH} times as large; write its lists out"
        )


def _document(text: str) -> Any:
    import yaml

    # It builds nothing but text, lists and dicts, whatever tags the file has.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    _check_growth(yaml.parse(text, loader))
    return yaml.load(text, loader)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict | list):
        yield name, value
        return
    kinds = set(map(type, value))
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(f"{name}.{key}" if name else key, item)
    elif kinds == {str}:
        yield name, np.array(value, object) if len(value) > 1 else value[0]
    elif (rows := _rows(value)) and kinds == {dict}:  # a record for each sample
        for key in value[0]:
            yield key, np.array([row.get(key, "") for row in value], object)
    elif rows and len(set(map(len, value))) == 1:
        yield name, np.array(value, object)
    else:
        for index, item in enumerate(value, 1):
            yield from _leaves(f"{name}_{index}", item)


def _rows(items: list[Any]) -> bool:
    """Whether they are all lists, or all records, of lone values."""
    return set(map(type, items)) in ({dict}, {list}) and all(
        isinstance(cell, str)
        for row in items
        for cell in (row.values() if isinstance(row, dict) else row)
    )


def read_yaml(text: str) -> list[Table]:
    if len(text) > MAX_YAML_BYTES:
        raise InputError(f"YAML is read up to {MAX_YAML_BYTES / 1e6:g} MB; export it as CSV")
    with refusing_damage("YAML", "correct it, or export it as CSV"):
        return variable_tables(_leaves("", _document(text)), "YAML file")
