"""How wrong a controller's knowledge may be: the arguments ``errors`` and ``forecast``, checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hevcommon.errors import InputError, non_negative, reason, unknown
from hevenv.vehicles.loading import load_vehicle
from hevenv.vehicles.vehicle import Vehicle

ErrorsLike: TypeAlias = str | Mapping[str, Any] | None
Predictor: TypeAlias = Callable[[np.ndarray, int], ArrayLike]
# Each size of error: its value at the levels "low" and "high", which are our assumptions, and then
# the most that is taken. A larger value is nearly always one in the wrong unit.
SIZES = {
    "payload": (0.08, 0.2, 1.0),
    "accessories_w_per_kg": (0.4, 1.0, 5.0),
    "battery_age": (0.4, 1.0, 1.0),
    "soc_bias": (0.02, 0.05, 0.5),
    "soc_drift": (0.01, 0.03, 0.5),
    "forecast_mps": (1.0, 2.5, 20.0),
    "route": (0.1, 0.2, 1.0),
}
LEAP_MPS = 10.0
LEVELS = {
    level: {key: values[place] for key, values in SIZES.items()}
    for place, level in enumerate(("low", "high"))
}


@dataclass(frozen=True)
class Errors:
    """It is false if nothing is wrong. ``belief`` says what each size means."""

    payload: float = 0.0
    accessories_w_per_kg: float = 0.0
    battery_age: float = 0.0
    soc_bias: float = 0.0
    soc_drift: float = 0.0
    forecast_mps: float = 0.0
    route: float = 0.0
    model: Vehicle | None = None  # the car that controllers believe in, if it is another
    predictor: Predictor | None = None  # the user's, which takes the place of any preview

    def __bool__(self) -> bool:
        return any(vars(self).values())

    @property
    def hides_a_change(self) -> bool:
        """Whether the true car differs from one drive to the next."""
        return bool(self.payload or self.accessories_w_per_kg or self.battery_age)

    @property
    def has_forecast(self) -> bool:
        """Whether a preview is only a forecast."""
        return bool(self.forecast_mps or self.predictor)

    def as_plain(self) -> dict[str, Any]:
        """The argument ``errors`` that gives these, in a form that JSON can hold."""
        plain = {key: size for key in SIZES if (size := getattr(self, key))}
        return plain | ({"model": self.model.model_dump(mode="json")} if self.model else {})


NO_ERRORS = Errors()


def in_words(plain: Mapping[str, Any], predictor_name: str | None = None) -> str:
    """What ``Errors.as_plain`` gave, in brief. It is empty if nothing is wrong."""
    sizes = {key: plain[key] for key in SIZES if key in plain}
    parts = [level for level, its_sizes in LEVELS.items() if sizes == its_sizes]
    parts = parts or [f"{key} {size:g}" for key, size in sizes.items()]
    if "model" in plain:
        parts.append(f"model {plain['model']['name']}")
    if predictor_name:
        parts.append(f"forecast by {predictor_name}")
    return ", ".join(parts)


def _layout(vehicle: Vehicle) -> dict[str, object]:
    """All that gives readings and commands their meaning."""
    return {
        "powertrain": vehicle.powertrain.model,
        "modes": vehicle.mode_names,
        "priced changes": vehicle.powertrain.change_kinds,
        "modelled temperatures": vehicle.slow_states,
        "goal.sustains_charge": vehicle.goal.sustains_charge,
    }


def _checked_model(model: Any, vehicle: Vehicle) -> Vehicle | None:
    if model is None:
        return None
    try:
        believed = load_vehicle(model)
    except InputError as error:
        raise InputError(f"errors: model: {error}") from None
    for (what, own), true in zip(_layout(believed).items(), _layout(vehicle).values(), strict=True):
        if own != true:
            raise InputError(
                f"errors: model: {believed.name} and {vehicle.name} differ in {what} ({own!s:.60} "
                f"against {true!s:.60}); give a vehicle of the same layout"
            )
    return believed


def checked_errors(vehicle: Vehicle, errors: ErrorsLike, forecast: Any = None) -> Errors:
    """The ``errors`` and ``forecast`` that a user gave, for this true vehicle."""
    if not isinstance(errors, str | Mapping | None):
        raise InputError(
            f"errors must be 'low', 'high' or a dict like {{'soc_bias': 0.05}}, not {errors!r:.60}"
        )
    given = {"level": errors} if isinstance(errors, str) else dict(errors or {})
    model, level = _checked_model(given.pop("model", None), vehicle), given.pop("level", None)
    if level is not None and str(level) not in LEVELS:
        raise unknown("level of errors", level, LEVELS)
    sizes = dict(LEVELS[level] if level else {})
    for key, size in given.items():
        if key not in SIZES:
            raise unknown("key of errors", key, [*SIZES, "model", "level"])
        sizes[key], (_, high, most) = non_negative(f"errors: {key}", size), SIZES[key]
        if sizes[key] > most:
            raise InputError(
                f"errors: {key} is at most {most:g}, not {size:g}; the level 'high' has {high:g}"
            )
    if forecast is not None and not callable(forecast):
        raise InputError(
            f"forecast must be a function f(past_speeds_mps, seconds), not {forecast!r:.60}"
        )
    return Errors(**sizes, model=model, predictor=forecast)


def name_of(predictor: Predictor | None) -> str | None:
    """As ``module:name``. An object that is called has the name of its class."""
    if predictor is None:
        return None
    named: Any = predictor if hasattr(predictor, "__qualname__") else type(predictor)
    return f"{named.__module__}:{named.__qualname__}"


def checked_speeds(what: str, given: Any, count: int) -> np.ndarray:
    """So many speeds, as an array. A speed below 0 counts as a standstill."""
    try:
        speeds_mps = np.asarray(given, float)
    except (TypeError, ValueError, RuntimeError):
        speeds_mps = np.array(np.nan)
    if speeds_mps.shape != (count,) or not np.isfinite(speeds_mps).all():
        shown = f"an array of shape {speeds_mps.shape}"
        if speeds_mps.shape in ((), (count,)):
            shown = " ".join(f"{given!r:.60}".split())
        raise InputError(f"{what} must be a list of {count} finite speeds in m/s, not {shown}")
    return speeds_mps.clip(0)


def refuse_a_leap(what: str, from_mps: float, to_mps: float) -> None:
    """No forecast gains so much in a second, unless it is in another unit."""
    if to_mps > 2 * from_mps + LEAP_MPS:
        raise InputError(
            f"{what} leaps from {from_mps:.1f} to {to_mps:.1f} in a second; give speeds in m/s"
        )


def predicted_mps(predictor: Predictor, past_mps: np.ndarray, seconds: int) -> np.ndarray:
    """The predictor's answer, checked. It gets a copy of the past, which leads to nothing else."""
    try:
        answer = predictor(past_mps.copy(), seconds)
    except Exception as error:
        raise InputError(f"the forecast {name_of(predictor)} failed: {reason(error)}") from error
    what = f"the answer of the forecast {name_of(predictor)}"
    speeds_mps = checked_speeds(what, answer, seconds)
    refuse_a_leap(what, past_mps[-1], speeds_mps[0])
    return speeds_mps
