"""What an episode observes. ``HybridEnv`` describes the entries, and ``View.names`` their order.

Each entry is a quantity over a fixed scale, clipped to ±5. With ``history``, each running mean m of
a signal x moves once a second by m ← m + (x − m) / span.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevcommon.errors import InputError, non_negative, whole_number
from hevenv.envs.route_view import ROUTE_NAMES, ROUTE_SIZE, SPEED_SCALE_MPS, observe_route
from hevenv.plant.chassis import fill_second
from hevenv.plant.interpolation import clip
from hevenv.plant.records import HISTORY_SIZE, Record, record
from hevenv.plant.regimes import engine_runs
from hevenv.vehicles.vehicle import Vehicle

OBSERVATION_BOUND = 5.0
ACCEL_SCALE_MPS2 = 2.0
DEMAND_SCALE_W = 30_000.0  # times the vehicle's size
TIME_SCALE_S = 300.0
DISTANCE_SCALE_M = 50_000.0
TEMPERATURE_CENTRE_K = 308.0
TEMPERATURE_SCALE_K = 15.0
COLDNESS_SCALE_K = 65.0
LONGEST_PREVIEW_S = 3600
# For each of the history's running means, the index of its signal, and its span in seconds.
SIGNALS = ("speed", "acceleration", "demand", "abs_acceleration", "abs_jerk")
HISTORY_SIGNALS = (1, 1, 2, 2, 0, 0, 0, 3, 4, 4)
HISTORY_SPANS_S = (1, 4, 10, 60, 10, 40, 200, 60, 12, 150)
# The places of the entries that every car has. The distance left follows them on a plug-in.
SPEED, ACCELERATION, DEMAND, SOC, SOURCE, ALPHA, TIME_LEFT, DISTANCE_LEFT = range(8)
# What the kernels need of a `View`. The preview is whatever room the observation has left.
VIEW = record(history=bool, route=bool)


@dataclass(frozen=True)
class View:
    """The environment's arguments that add to its observation, which is all that a controller sees.

    The public classes take these one by one. Everything below them passes a ``View`` whole.
    """

    preview_s: int = 0
    history: bool = False
    route: bool = False
    route_error: float = 0.0

    def __post_init__(self) -> None:
        whole_number("preview_s", self.preview_s, 0, LONGEST_PREVIEW_S)
        for name in ("history", "route"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")
        if non_negative("route_error", self.route_error) > 1:
            raise InputError(f"route_error is a share, such as 0.1, not {self.route_error!r}")
        if self.route_error and not self.route:
            raise InputError("route_error needs a route map; set route=True too")

    @classmethod
    def of(cls, holder: Any) -> "View":
        """The view of anything that has an attribute for each option."""
        return cls(*(getattr(holder, name) for name in VIEW_OPTIONS))

    def names(self, vehicle: Vehicle) -> tuple[str, ...]:
        source = "stack_power" if vehicle.stack else "engine_on"
        names = ["speed", "acceleration", "demand", "soc", source, "alpha", "time_left"]
        if not vehicle.goal.sustains_charge:
            names.append("distance_left")
        if vehicle.thermal.enabled:
            names.append("temperature")
        if "engine_temperature_k" in vehicle.slow_states:
            names.append("engine_coldness")
        names += vehicle.powertrain.change_kinds[1:]
        if self.history:
            means = zip(HISTORY_SIGNALS, HISTORY_SPANS_S, strict=True)
            names += [f"{SIGNALS[signal]}_over_{span_s}_s" for signal, span_s in means]
        if self.route:
            names += ROUTE_NAMES
        return (*names, *(f"demand_in_{second}_s" for second in range(1, self.preview_s + 1)))


VIEW_OPTIONS = tuple(option.name for option in fields(View))


@inlined
def _scaled(car: Record, power_w: float) -> float:
    return power_w / (DEMAND_SCALE_W * car.interface.vehicle_size)


@kernel
def remember(car: Record, history: np.ndarray, demand: Record) -> None:
    """Add a second that has been driven to the running means."""
    accel = demand.accel_mps2 / ACCEL_SCALE_MPS2
    speed, power = demand.speed_mps / SPEED_SCALE_MPS, _scaled(car, demand.wheel_w)
    # The first mean has a span of 1 s, so it is the last acceleration. The factors 4 and 8 bring
    # the last two signals to about the size of the others.
    signals = (speed, accel, power, 4 * abs(accel), 8 * abs(accel - history[0]))
    for slot in range(HISTORY_SIZE):
        history[slot] += (signals[HISTORY_SIGNALS[slot]] - history[slot]) / HISTORY_SPANS_S[slot]


@inlined
def _observe_state(car: Record, state: Record, observation: np.ndarray) -> int:
    """Fill in what follows from the state alone, and return the slot after it."""
    battery, train = car.battery, car.powertrain
    observation[SOC] = 2.0 * (state.soc - battery.soc_target) / (battery.soc_max - battery.soc_min)
    if train.has_stack:
        observation[SOURCE] = _scaled(car, state.stack_w)
    else:
        observation[SOURCE] = engine_runs(train, state.regime)
    observation[ALPHA] = state.alpha / (state.alpha + car.interface.alpha_scale)
    slot = DISTANCE_LEFT if car.interface.sustains_charge else DISTANCE_LEFT + 1
    if car.thermal.moves:
        observation[slot] = (state.temperature_k - TEMPERATURE_CENTRE_K) / TEMPERATURE_SCALE_K
        slot += 1
    warm_up = train.engine.warm_up
    if warm_up.moves:
        observation[slot] = (warm_up.thermostat_k - state.engine_temperature_k) / COLDNESS_SCALE_K
        slot += 1
    if train.gear_count > 1:
        observation[slot] = train.regimes[state.regime].gear / (train.gear_count - 1)
        slot += 1
    elif car.interface.change_kinds > 1:
        observation[slot] = state.regime / (train.regime_count - 1)
        slot += 1
    return slot


@kernel
def observe_states(car: Record, states: np.ndarray, observations: np.ndarray) -> None:
    """Change each of these observations to what its second would show in another state."""
    for second in range(states.size):
        _observe_state(car, states[second], observations[second])


@inlined
def observe_present(
    car: Record, episode: Record, view: Record, milestones: np.ndarray, observation: np.ndarray
) -> int:
    """Fill in all but the preview, and return the slot at which that begins.

    The observation is that before the coming second. After the last, the car is at rest.
    """
    demand, left_s = episode.demand, episode.end_row - episode.row
    if not left_s:
        demand.speed_mps = demand.accel_mps2 = demand.wheel_w = demand.remaining_m = 0.0
    observation[SPEED] = demand.speed_mps / SPEED_SCALE_MPS
    observation[ACCELERATION] = demand.accel_mps2 / ACCEL_SCALE_MPS2
    observation[DEMAND] = _scaled(car, demand.wheel_w)
    slot = _observe_state(car, episode.state, observation)
    observation[TIME_LEFT] = left_s / (left_s + TIME_SCALE_S)
    if not car.interface.sustains_charge:
        observation[DISTANCE_LEFT] = demand.remaining_m / DISTANCE_SCALE_M
    if view.history:
        for mean in range(HISTORY_SIZE):
            observation[slot + mean] = episode.history[mean]
        slot += HISTORY_SIZE
    if view.route:
        observe_route(car, milestones, episode.route_m, demand.remaining_m, observation[slot:])
        slot += ROUTE_SIZE
    for filled in range(slot):
        observation[filled] = clip(observation[filled], -OBSERVATION_BOUND, OBSERVATION_BOUND)
    return slot


@inlined
def _previewed(car: Record, demand: Record) -> float:
    return clip(_scaled(car, demand.wheel_w), -OBSERVATION_BOUND, OBSERVATION_BOUND)


@kernel
def observe_expected(car: Record, expected: np.ndarray, preview: np.ndarray) -> None:
    """Fill the preview from the DEMAND of the first seconds in it. The drive ends after those."""
    for ahead in range(preview.size):
        preview[ahead] = _previewed(car, expected[ahead]) if ahead < expected.size else 0.0


@kernel
def _look_ahead(
    car: Record, episode: Record, road: np.ndarray, unseen_s: int, preview: np.ndarray
) -> None:
    """Update a perfect preview. Its last ``unseen_s`` seconds are new, and the others move up."""
    for ahead in range(preview.size - unseen_s):
        preview[ahead] = preview[ahead + unseen_s]
    for ahead in range(max(preview.size - unseen_s, 0), preview.size):
        row, preview[ahead] = episode.row + 1 + ahead, 0.0
        if row < episode.end_row:
            fill_second(car, episode.rated_electric_w, road, row, episode.ahead)
            preview[ahead] = _previewed(car, episode.ahead)


@inlined
def observe(
    car: Record,
    episode: Record,
    road: np.ndarray,
    view: Record,
    milestones: np.ndarray,
    unseen_s: int,
    observation: np.ndarray,
) -> None:
    """Fill in the whole observation of a controller that is wrong about nothing."""
    slot = observe_present(car, episode, view, milestones, observation)
    if slot < observation.size:
        _look_ahead(car, episode, road, unseen_s, observation[slot:])
