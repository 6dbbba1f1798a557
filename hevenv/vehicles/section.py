"""The base of every group of vehicle settings."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from hevenv.plant.records import Record

RAD_S_PER_RPM = math.pi / 30
FUEL_J_PER_G = 42_600.0
HYDROGEN_J_PER_G = 120_000.0
FUEL_G_PER_GALLON = 2_800.0
LITRES_PER_GALLON = 3.785411784
J_PER_KWH = 3.6e6

Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Negative = Annotated[Number, Field(lt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, gt=0)]
Flag = Annotated[bool, Field(strict=True)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def copy_into(self, target: Record, *names: str) -> None:
        for name in names:
            target[name] = getattr(self, name)

    def subclassed_parts(self) -> dict[str, "Section"]:
        """Internal: the groups whose class is not one of ours, by dotted key, inner ones first."""
        found: dict[str, Section] = {}
        for name, part in self:
            if isinstance(part, Section):
                found |= {f"{name}.{key}": each for key, each in part.subclassed_parts().items()}
                if not type(part).__module__.startswith("hevenv.vehicles."):
                    found[name] = part
        return found


def check_curve(x_name: str, x: Sequence[float], y_name: str, y: Sequence[object]) -> None:
    if len(x) < 2 or len(x) != len(y):
        raise ValueError(f"{x_name} and {y_name} need the same number of values, two or more")
    if any(after <= before for before, after in pairwise(x)):
        raise ValueError(f"{x_name} must rise from each value to the next")


def fill_axis(axis: Record, low: float, high: float, nodes: int) -> np.ndarray:
    """Describe an even axis to the kernels, and return its nodes."""
    axis["low"], axis["nodes_per_unit"] = low, (nodes - 1) / (high - low)
    return np.linspace(low, high, nodes)


def fill_curve(
    curve: Record, span: tuple[float, float], x: Sequence[float], y: Sequence[float]
) -> None:
    curve["values"] = np.interp(fill_axis(curve["axis"], *span, curve["values"].size), x, y)


def fill_map(
    table: Record,
    speed_span: tuple[float, float],
    torque_span: tuple[float, float],
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Fill a map from a function of speed and torque, and return the power at its nodes."""
    rows, columns = table["values"].shape
    speed = fill_axis(table["speed"], *speed_span, rows)
    torque = fill_axis(table["torque"], *torque_span, columns)
    table["values"] = function(*np.meshgrid(speed, torque, indexing="ij"))
    return np.outer(speed, torque)
