"""Joining the rows of two boards, so that no figure is lost and none is shown twice."""

from collections import Counter
from dataclasses import replace

from hevbench.our_agents import honest_name
from hevbench.results.board_data import Row
from hevbench.results.text_table import numbered_names


def unlabelled(row: Row) -> Row:
    return replace(row, name=row.name.removesuffix(f" ({row.version})"))


def _add(rows: list[Row], new: Row) -> None:
    if any(
        honest_name(row.name) == honest_name(new.name) and new.same_figures(row) for row in rows
    ):
        return  # one agent under either of its names
    for name in numbered_names(new.name):
        namesakes = {place: row for place, row in enumerate(rows) if row.name == name}
        if any(new.failure or new.same_figures(row) for row in namesakes.values()):
            return
        if failed := [place for place, row in namesakes.items() if row.failure]:
            rows[failed[0]] = replace(new, name=name)
            return
        if all(row.version != new.version for row in namesakes.values()):
            rows.append(replace(new, name=name))
            return


def merged_rows(first: list[Row], second: list[Row]) -> list[Row]:
    """Namesakes are labelled by version, or numbered within one. DP's first row stays ``dp``."""
    rows = list(map(unlabelled, first))
    for row in second:
        _add(rows, unlabelled(row))
    counts = Counter(row.name for row in rows)
    return rows[:1] + [
        replace(row, name=f"{row.name} ({row.version})") if counts[row.name] > 1 else row
        for row in rows[1:]
    ]
