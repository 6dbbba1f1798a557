"""Which column, of which table, holds the speed."""

import re
from typing import NamedTuple

from cycles.readers.drives.reading import option
from cycles.readers.drives.segments import segment_columns
from cycles.readers.drives.time_column import named_time
from cycles.readers.tables.labels import WEATHER, bare_name, means_the_cars_speed, read_label
from cycles.readers.tables.table import Column, Table, listed, rises
from cycles.readers.tables.units import MPS_PER_UNIT, plain, speed_units_in
from hevcommon.errors import InputError

_AMPERES = re.compile(r"current\W+a\b|\[a\]|\bamp(s|eres?)\b")
_PART_OF_A_CYCLE = re.compile(r"gear|phase|acc|beschl|加速度|limit|m/s")
_FEWEST_UNTIMED_ROWS = 30


class Choice(NamedTuple):
    table: Table
    column: Column

    @property
    def name(self) -> str:
        """What ``--column`` would be, in a file with several tables."""
        own = self.column.name or str(self.column.position)
        return f"{self.table.title}/{own}" if self.table.title else own


def _candidates(table: Table) -> tuple[int, list[Column]]:
    """The columns that may be the speed, and the evidence: 3 if their names mean the car's speed,
    2 if they name some speed, 1 if they name nothing known, and 0 if there are none."""
    numbers = [c for c in table.filled if c.kind == "number" and not table.is_index(c)]
    if not table.has_header:
        role = read_label(table.title).role
        columns = table.filled[1:2] or numbers
        return (3 if role == "speed" else int(role in ("unknown", "time"))), columns
    if segments := segment_columns(table):
        return 3, [segments.end_speed]
    speeds = [column for column in table.columns if column.label.role == "speed"]
    rank, columns = 3, [column for column in speeds if means_the_cars_speed(column.name)]
    if not set(columns) & set(numbers):
        rank, columns = (2, speeds) if speeds else (1, table.with_role("unknown"))
        if any(WEATHER.search(plain(column.name)) for column in table.columns):
            columns = []
        elif any(map(_logs_something_else, table.filled)):  # then a name alone is no evidence
            columns = [column for column in columns if column.label.unit]
        if rank == 1 and len(table.filled) > 1 and rises(table.filled[0].values):
            columns = [column for column in columns if column is not table.filled[0]]
    columns = [column for column in columns if column in numbers]
    return rank * bool(columns), columns


def _logs_something_else(column: Column) -> bool:
    is_other = column.label.role in ("other", "current", "soc", "torque")
    return is_other and not _PART_OF_A_CYCLE.search(plain(column.name))


def _holds_a_drive(table: Table) -> bool:
    """A few speeds with no times are a gearbox's or a summary's."""
    rows, columns = table.filled[0].values.size, _candidates(table)[1]
    return bool(columns and (rows >= _FEWEST_UNTIMED_ROWS or named_time(table, columns[0])))


def _likeliest(tables: list[Table]) -> list[Choice]:
    tables = [table for table in tables if table.is_sheet and _holds_a_drive(table)] or tables
    ranked = [(table, *_candidates(table)) for table in tables]
    best = max(1, *(rank for _, rank, _ in ranked))
    return [Choice(t, c) for t, rank, columns in ranked if rank == best for c in columns]


def drive_sheets(tables: list[Table], wanted: str | None) -> list[Table]:
    """The sheets with a speed column, which is the ``wanted`` one if that is given."""
    if not any(table.is_sheet for table in tables):
        return []
    choices = _likeliest(tables) if wanted is None else _named(tables, wanted)
    sheets = list(dict.fromkeys(each.table for each in choices))
    if wanted is not None:
        return [sheet for sheet in sheets if _holds_a_drive(sheet)] or sheets
    named = [table for table in tables if _holds_a_drive(table) and _candidates(table)[0] > 1]
    return [table for table in tables if table in sheets or (sheets and table in named)]


def _no_speed(tables: list[Table]) -> InputError:
    for table in tables:
        for column in table.columns:
            if column.label.role == "speed" and (column.is_empty or column.kind != "number"):
                for row, text in column.unreadable.items():
                    return InputError(
                        f"{column} holds no numbers ({table.place(row)} has {text[:40]!r}); "
                        "write plain numbers, with the unit in the header"
                    )
                return InputError(f"{column} is empty; fill it, with values in place of formulas")
    found = listed(
        table.title if not table.has_header else c for table in tables for c in table.filled
    )
    return InputError(
        f"no speed column among {found}; it needs speed over time, and not power or amperes. Add "
        f"a header such as 'speed (km/h)', or name the column with {option('column')}"
    )


def _named(tables: list[Table], wanted: str, name: str = "column") -> list[Choice]:
    may_be_words = name == "trip_column"
    choices = [Choice(t, c) for t in tables for c in (t.columns if may_be_words else t.filled)]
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
    lack = "is there" if may_be_words else "holds numbers"
    raise InputError(f"no column {wanted!r} {lack}; set {option(name)} to one of {names}")


def _check_is_speed(table: Table, column: Column) -> None:
    role, unit = column.label
    remarks = plain(" ".join(table.remarks[-4:]))
    if role == "current" or (
        role == "unknown" and _AMPERES.search(remarks) and not speed_units_in(remarks)
    ):
        raise InputError(f"{column} is a current in amperes; give a file of speed over time")
    has_other_unit = unit not in (None, *MPS_PER_UNIT)
    if has_other_unit or role == "time" or column.kind != "number":
        raise InputError(f"{column} is not a speed; name the speed column with {option('column')}")


def choose_speed(tables: list[Table], wanted: str | None) -> Choice:
    choices = _likeliest(tables) if wanted is None else _named(tables, wanted)
    if not choices:
        raise _no_speed(tables)
    if len(choices) > 1:
        names = [choice.name for choice in choices]
        by_number = ", by its number from 1" if len(set(names)) < len(names) else ""
        raise InputError(
            f"several columns could be the speed: {listed(map(repr, names))}; "
            f"choose one with {option('column')}{by_number}"
        )
    _check_is_speed(*choices[0])
    return choices[0]


def chosen_column(table: Table, wanted: str, name: str) -> Column:
    """The column that the option of this name asks for."""
    first, *others = _named([table], wanted, name)
    if others:
        raise InputError(
            f"several columns are called {wanted!r}; give {option(name)} a number from 1"
        )
    return first.column
