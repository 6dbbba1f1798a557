"""Rule-based controllers. They ignore α, so each is one point beside the Pareto front."""

from baselines.controller import PRESENT, TRIP_DISTANCE, Controller
from baselines.kernels.feedback import DEPLETER, FOLLOWER, drive_depleter, drive_follower
from baselines.loops import drive_loop
from hevenv import Task, Trace

# As shares of the engine's peak power; the last is for a lack of the whole SOC window.
START_SHARE, STOP_SHARE, CHARGING_SHARE = 0.12, 0.05, 0.4
RESERVE_J = 0.3e6
DEPLETER_RULE = {
    "start_j": -RESERVE_J,
    "eager_start_w": 8000.0,
    "stop_j": RESERVE_J,
    "eager_stop_j": -RESERVE_J / 2,
    "eager_stop_w": 2000.0,
    "recovery_s": 30.0,
    "most_w": 10_000.0,
}


class LoadFollower(Controller):
    """Electric at light load; otherwise the engine carries the load and restores the SOC."""

    name = "rule"

    def drive(self, task: Task) -> Trace:
        engine_w, battery = task.vehicle.powertrain.engine.max_power_w, task.vehicle.battery
        rule = {
            "start_w": START_SHARE * engine_w,
            "stop_w": STOP_SHARE * engine_w,
            "w_per_soc": CHARGING_SHARE * engine_w / (battery.soc_max - battery.soc_min),
        }
        return drive_loop(task, drive_follower, FOLLOWER, rule)


class Depleter(Controller):
    """``cdcs`` empties the battery and then holds it; ``blended`` empties it evenly by distance."""

    def __init__(self, blended: bool) -> None:
        self._blended = blended
        self.name, self.knowledge = ("blended", TRIP_DISTANCE) if blended else ("cdcs", PRESENT)

    def drive(self, task: Task) -> Trace:
        battery = task.vehicle.battery
        reserve_soc = battery.soc_min + RESERVE_J / (battery.nominal_v * battery.capacity_as)
        first_soc = task.soc_start if self._blended else reserve_soc
        reference = {"reference_soc": first_soc, "depletion": first_soc - reserve_soc}
        return drive_loop(task, drive_depleter, DEPLETER, DEPLETER_RULE | reference)
