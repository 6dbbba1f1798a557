"""YAML files of lists, such as FASTSim's cycles."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cycles.readers.tables.damage import refusing_damage
from cycles.readers.tables.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH
from cycles.readers.tables.table import Table
from cycles.readers.tables.variables import variable_tables
from hevcommon.errors import InputError


def _document(text: str) -> Any:
    import yaml

    # It builds nothing but text, lists and dicts, whatever tags the file has.
    loader, depth = getattr(yaml, "CBaseLoader", yaml.BaseLoader), 0
    for event in yaml.parse(text, loader):  # first, since deep nesting would overflow its stack
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_YAML_DEPTH:
            raise InputError(f"it nests over {MAX_YAML_DEPTH} levels; keep only the drive's lists")
    return yaml.load(text, loader)


def _leaves(name: str, value: Any, seen: set[int]) -> Iterator[tuple[str, Any]]:
    """What an alias repeats is read once, so that a small file cannot grow without end."""
    if not isinstance(value, dict | list):
        yield name, value
        return
    if id(value) in seen:
        return
    seen.add(id(value))
    kinds = set(map(type, value))
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(f"{name}.{key}" if name else key, item, seen)
    elif kinds == {str}:
        yield name, np.array(value, object) if len(value) > 1 else value[0]
    elif (rows := _rows(value)) and kinds == {dict}:  # a record for each sample
        for key in value[0]:
            yield key, np.array([row.get(key, "") for row in value], object)
    elif rows and len(set(map(len, value))) == 1:
        yield name, np.array(value, object)
    else:
        for index, item in enumerate(value, 1):
            yield from _leaves(f"{name}_{index}", item, seen)


def _rows(items: list[Any]) -> bool:
    """Whether they are all lists, or all records, of lone values, and none is an alias."""
    return (
        set(map(type, items)) in ({dict}, {list})
        and len(set(map(id, items))) == len(items)
        and all(
            isinstance(cell, str)
            for row in items
            for cell in (row.values() if isinstance(row, dict) else row)
        )
    )


def read_yaml(text: str) -> list[Table]:
    if len(text) > MAX_YAML_BYTES:
        raise InputError(f"YAML is read up to {MAX_YAML_BYTES / 1e6:g} MB; export it as CSV")
    with refusing_damage("YAML", "correct it, or export it as CSV"):
        return variable_tables(_leaves("", _document(text), set()), "YAML file")
