"""Which column, of which table, holds the speed."""

import re
from typing import NamedTuple

from cycles.readers.drives.reading import option
from cycles.readers.drives.segments import segment_columns
from cycles.readers.tables.labels import bare_name, read_label
from cycles.readers.tables.table import COLUMN_OPTION, Column, Table, listed, rises
from cycles.readers.tables.units import MPS_PER_UNIT, plain, speed_units_in
from hevcommon.errors import InputError

_AMPERES = re.compile(r"current\W+a\b|\[a\]|\bamp(s|eres?)\b")


class Choice(NamedTuple):
    table: Table
    column: Column

    @property
    def name(self) -> str:
        """What ``--column`` would be, in a file with several tables."""
        own = self.column.name or str(self.column.position)
        return f"{self.table.title}/{own}" if self.table.title else own


def _candidates(table: Table) -> tuple[int, list[Column]]:
    """The columns that may be speed, and a rank: 2 if they are named so, 1 if not, 0 if none."""
    numbers = [column for column in table.filled if column.kind == "number"]
    if not table.has_header:
        role = read_label(table.title).role
        columns = table.filled[1:2] or numbers
        return (2 if role == "speed" else int(role in ("unknown", "time"))), columns
    if segments := segment_columns(table):
        return 2, [segments.end_speed]
    if named := [column for column in numbers if column.label.role == "speed"]:
        return 2, named
    if any(column.label.role == "speed" for column in table.columns):
        return 0, []
    unknown = [column for column in numbers if column.label.role == "unknown"]
    if len(table.filled) > 1 and rises(table.filled[0].values):
        unknown = [column for column in unknown if column is not table.filled[0]]
    return int(bool(unknown)), unknown


def _refuse_amperes(what: object) -> InputError:
    return InputError(
        f"{what} is a current in amperes, not a speed; give a file of speed over time"
    )


def _no_speed(tables: list[Table]) -> InputError:
    for table in tables:
        for column in table.columns:
            if column.label.role == "speed":
                for row, text in column.unreadable.items():
                    return InputError(
                        f"{column} holds no numbers ({table.place(row)} has {text[:40]!r}); "
                        "write plain numbers, with the unit in the header"
                    )
                return InputError(f"{column} is empty; fill it, with values in place of formulas")
        if currents := table.with_role("current"):
            return _refuse_amperes(currents[0])
        if read_label(table.title).role == "current":
            return _refuse_amperes(repr(table.title))
    found = listed(
        table.title if not table.has_header else c for table in tables for c in table.filled
    )
    return InputError(
        f"no speed column among {found}; add one with a header such as 'speed (km/h)', "
        f"or name it with {COLUMN_OPTION}"
    )


def _named(tables: list[Table], wanted: str, by: str = COLUMN_OPTION) -> list[Choice]:
    choices = [Choice(table, column) for table in tables for column in table.filled]
    key = plain(wanted)
    by_title = [Choice(t, c) for t in tables if plain(t.title) == key for c in _candidates(t)[1]]
    for matches in (
        [choice for choice in choices if wanted in (choice.column.name, choice.name)],
        [choice for choice in choices if key in (plain(choice.column.name), plain(choice.name))],
        [choice for choice in choices if key == bare_name(choice.column.name)],
        [choice for choice in choices if key == plain(choice.column.name.rpartition(".")[2])],
        by_title,
        [choice for choice in choices if key == str(choice.column.position)],
    ):
        if matches:
            return matches
    names = listed(repr(choice.name) for choice in choices)
    raise InputError(f"no column {wanted!r} holds numbers; set {by} to one of {names}")


def _check_is_speed(table: Table, column: Column) -> None:
    role, unit = column.label
    remarks = plain(" ".join(table.comments[-3:]))
    if role == "current" or (
        role == "unknown" and _AMPERES.search(remarks) and not speed_units_in(remarks)
    ):
        raise _refuse_amperes(column)
    has_other_unit = unit not in (None, *MPS_PER_UNIT)
    if has_other_unit or role == "time" or column.kind != "number":
        raise InputError(f"{column} is not a speed; name the speed column with {COLUMN_OPTION}")


def choose_speed(tables: list[Table], wanted: str | None) -> Choice:
    if wanted is not None:
        choices = _named(tables, wanted)
    else:
        ranked = [(table, *_candidates(table)) for table in tables]
        best = max(1, *(rank for _, rank, _ in ranked))
        choices = [Choice(t, c) for t, rank, columns in ranked if rank == best for c in columns]
    if not choices:
        raise _no_speed(tables)
    if len(choices) > 1:
        names = [choice.name for choice in choices]
        by_number = ", by its number from 1" if len(set(names)) < len(names) else ""
        raise InputError(
            f"several columns could be the speed: {listed(map(repr, names))}; "
            f"choose one with {COLUMN_OPTION}{by_number}"
        )
    _check_is_speed(*choices[0])
    return choices[0]


def chosen_column(table: Table, wanted: str, name: str) -> Column:
    """The column that the option of this name asks for."""
    first, *others = _named([table], wanted, option(name))
    if others:
        raise InputError(
            f"several columns are called {wanted!r}; give {option(name)} a number from 1"
        )
    return first.column
