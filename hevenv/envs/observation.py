"""What an episode observes."""

from dataclasses import dataclass

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevcommon.errors import InputError, non_negative, whole_number
from hevenv.envs.route_view import ROUTE_NAMES, ROUTE_SIZE, SPEED_SCALE_MPS, observe_route
from hevenv.plant.interpolation import clip
from hevenv.plant.records import HISTORY_SIZE, Record
from hevenv.plant.regimes import engine_runs
from hevenv.vehicles.vehicle import Vehicle

OBSERVATION_BOUND = 5.0
ACCEL_SCALE_MPS2 = 2.0
DEMAND_SCALE_W = 30_000.0
TIME_SCALE_S = 300.0
DISTANCE_SCALE_M = 50_000.0
TEMPERATURE_CENTRE_K = 308.0
TEMPERATURE_SCALE_K = 15.0
COLDNESS_SCALE_K = 65.0
LONGEST_PREVIEW_S = 3600
# The history's running means: of which signal, and over how many seconds.
SIGNALS = ("speed", "acceleration", "demand", "abs_acceleration", "abs_jerk")
HISTORY_SIGNALS = (1, 1, 2, 2, 0, 0, 0, 3, 4, 4)
HISTORY_SPANS_S = (1, 4, 10, 60, 10, 40, 200, 60, 12, 150)
WITH_HISTORY, WITH_ROUTE = 1, 2


@dataclass(frozen=True)
class View:
    """The environment's arguments that add to its observation."""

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

    @property
    def parts(self) -> int:
        return WITH_HISTORY * self.history + WITH_ROUTE * self.route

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


@kernel
def remember(history: np.ndarray, demand: Record) -> None:
    """Add a second that has been driven to the running means."""
    accel = demand.accel_mps2 / ACCEL_SCALE_MPS2
    speed, power = demand.speed_mps / SPEED_SCALE_MPS, demand.wheel_w / DEMAND_SCALE_W
    signals = (speed, accel, power, 4 * abs(accel), 8 * abs(accel - history[0]))
    for slot in range(HISTORY_SIZE):
        history[slot] += (signals[HISTORY_SIGNALS[slot]] - history[slot]) / HISTORY_SPANS_S[slot]


@inlined
def _observe_state(car: Record, state: Record, observation: np.ndarray) -> int:
    """Fill in what follows from the state alone, and return the slot after it."""
    battery, train = car.battery, car.powertrain
    observation[3] = 2.0 * (state.soc - battery.soc_target) / (battery.soc_max - battery.soc_min)
    observation[4] = engine_runs(train, state.regime) + state.stack_w / DEMAND_SCALE_W
    observation[5] = state.alpha / (state.alpha + car.interface.alpha_scale)
    slot = 7 if car.interface.sustains_charge else 8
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
def observe(
    car: Record,
    episode: Record,
    rows: np.ndarray,
    parts: int,
    milestones: np.ndarray,
    observation: np.ndarray,
) -> None:
    left_s = episode.end_row - episode.row
    observation[:] = 0.0
    slot = _observe_state(car, episode.state, observation)
    observation[6] = left_s / (left_s + TIME_SCALE_S)
    if left_s and not car.interface.sustains_charge:
        observation[7] = rows[episode.row].remaining_m / DISTANCE_SCALE_M
    if parts & WITH_HISTORY:
        for mean in range(HISTORY_SIZE):
            observation[slot + mean] = episode.history[mean]
        slot += HISTORY_SIZE
    if parts & WITH_ROUTE:
        left_m = rows[episode.row].remaining_m if left_s else 0.0
        observe_route(car, milestones, episode.route_m, left_m, observation[slot:])
        slot += ROUTE_SIZE
    if left_s:
        demand = rows[episode.row]
        observation[0] = demand.speed_mps / SPEED_SCALE_MPS
        observation[1] = demand.accel_mps2 / ACCEL_SCALE_MPS2
        observation[2] = demand.wheel_w / DEMAND_SCALE_W
    for ahead in range(min(observation.size - slot, left_s - 1)):
        observation[slot + ahead] = rows[episode.row + 1 + ahead].wheel_w / DEMAND_SCALE_W
    for slot in range(observation.size):
        observation[slot] = clip(observation[slot], -OBSERVATION_BOUND, OBSERVATION_BOUND)


@kernel
def observe_one(
    cars: np.ndarray,
    episodes: np.ndarray,
    rows: np.ndarray,
    parts: int,
    routes: np.ndarray,
    index: int,
    observation: np.ndarray,
) -> None:
    observe(cars[0], episodes[index], rows, parts, routes[index], observation)
