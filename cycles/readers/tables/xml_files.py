"""XML: the vehicles of a SUMO simulation, or a GPX track."""

import re
from collections import defaultdict
from dataclasses import replace
from xml.etree import ElementTree

from cycles.readers.tables.arrays import read_arrays
from cycles.readers.tables.limits import refusing_damage
from cycles.readers.tables.table import Table
from hevcommon.errors import InputError

_SUMO_COLUMNS = {"time": "time (s)", "speed": "speed (m/s)", "slope": "slope (deg)"}


def _table(vehicle: str, rows: list[dict[str, str]]) -> Table:
    cells = {heading: [row.get(key) for row in rows] for key, heading in _SUMO_COLUMNS.items()}
    return replace(read_arrays(cells)[0], title=vehicle, notes=["Read SUMO's FCD."], is_sheet=True)


def read_xml(text: str) -> list[Table] | ElementTree.Element:
    """A table for each vehicle that stays for over one step, or else the GPX track's root."""
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which no drive has a use for; remove them")
    with refusing_damage("XML or HTML", "export it again, as GPX or CSV"):
        root = ElementTree.fromstring(re.sub(r"^\W*<\?xml[^>]*>", "", text))
    if root.tag.lower().endswith("gpx"):
        return root
    samples = defaultdict(list)
    for step in root.iterfind("timestep"):
        for vehicle in step.iter("vehicle"):
            samples[vehicle.get("id", "")].append(step.attrib | vehicle.attrib)
    if not samples:
        raise InputError(f"it is XML of <{root.tag}>, not GPX or SUMO's FCD; export it as CSV")
    return [_table(name, rows) for name, rows in samples.items() if len(rows) > 1]
