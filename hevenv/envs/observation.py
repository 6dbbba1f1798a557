"""What an episode observes."""

from dataclasses import dataclass

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevcommon.errors import InputError, non_negative, whole_number
from hevenv.envs.route_view import ROUTE_NAMES, ROUTE_SIZE, SPEED_SCALE_MPS, observe_route
from hevenv.plant.chassis import fill_second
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


@kernel
def _look_ahead(
    car: Record, episode: Record, road: np.ndarray, unseen_s: int, preview: np.ndarray
) -> None:
    """The last ``unseen_s`` seconds are worked out. The others were seen before, and move up."""
    for ahead in range(preview.size - unseen_s):
        preview[ahead] = preview[ahead + unseen_s]
    for ahead in range(max(preview.size - unseen_s, 0), preview.size):
        row, preview[ahead] = episode.row + 1 + ahead, 0.0
        if row < episode.end_row:
            fill_second(car, episode.rated_electric_w, road, row, episode.ahead)
            preview[ahead] = episode.ahead.wheel_w / DEMAND_SCALE_W


@inlined
def observe(
    car: Record,
    episode: Record,
    road: np.ndarray,
    parts: int,
    milestones: np.ndarray,
    unseen_s: int,
    observation: np.ndarray,
) -> None:
    demand, left_s = episode.demand, episode.end_row - episode.row
    if not left_s:
        demand.speed_mps = demand.accel_mps2 = demand.wheel_w = demand.remaining_m = 0.0
    observation[0] = demand.speed_mps / SPEED_SCALE_MPS
    observation[1] = demand.accel_mps2 / ACCEL_SCALE_MPS2
    observation[2] = demand.wheel_w / DEMAND_SCALE_W
    slot = _observe_state(car, episode.state, observation)
    observation[6] = left_s / (left_s + TIME_SCALE_S)
    if not car.interface.sustains_charge:
        observation[7] = demand.remaining_m / DISTANCE_SCALE_M
    if parts & WITH_HISTORY:
        for mean in range(HISTORY_SIZE):
            observation[slot + mean] = episode.history[mean]
        slot += HISTORY_SIZE
    if parts & WITH_ROUTE:
        observe_route(car, milestones, episode.route_m, demand.remaining_m, observation[slot:])
        slot += ROUTE_SIZE
    if slot < observation.size:
        _look_ahead(car, episode, road, unseen_s, observation[slot:])
    for slot in range(observation.size):
        observation[slot] = clip(observation[slot], -OBSERVATION_BOUND, OBSERVATION_BOUND)
