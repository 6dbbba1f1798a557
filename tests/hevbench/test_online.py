import math

import numpy as np
import pytest

import hevbench
from baselines import Controller, Policy, controller_names
from baselines.scoring.evaluation import traces_of
from cycles import Cycle
from hevbench.runs.controllers import load_controller
from hevenv import InputError, Task, load_vehicle
from hevenv.beliefs.belief import SOC_ERROR, posed
from hevenv.beliefs.errors import checked_errors
from hevenv.regimes import states_before
from tests.conftest import VEHICLES, slow

WHOLE_ROUTE = ("dp", "mip", "fuel-only", "ecms")
COMPARED = {"mode": 0, "engine_rad_s": 1e-3, "engine_nm": 1e-3, "stack_w": 0.1, "battery_w": 0.1}
ALPHA = 0.1


@pytest.fixture(scope="module")
def hilly(short_drive):
    grade = 0.04 * np.sin(np.arange(short_drive.speed_mps.size) / 20)
    return Cycle(short_drive.speed_mps, grade, name="hilly")


def readings(task, steps):
    """What a car would measure before each of these steps, from public figures alone."""
    speeds, grades = task.cycle.speed_mps, (task.cycle.grade[1:] + task.cycle.grade[:-1]) / 2
    asked_mps = (speeds[1:] + speeds[:-1]) / 2  # which at times is over the bus's top speed
    left_m = np.cumsum(asked_mps[::-1])[::-1]
    for second, state in enumerate(states_before(task, steps)):
        yield {
            "speed_mps": asked_mps[second],
            "acceleration_mps2": speeds[second + 1] - speeds[second],
            "soc": state["soc"],
            "grade": grades[second],
            "time_left_s": steps.size - second,
            "distance_left_m": left_m[second],
            "temperature_k": state["temperature_k"],
            "engine_temperature_k": state["engine_temperature_k"],
            "forecast_mps": speeds[second + 2 :],
            "forecast_grade": grades[second + 1 :],
        }


def assert_repeats(name, vehicle, cycle):
    task = Task(vehicle, cycle, ALPHA)
    steps = load_controller(name, task.vehicle).drive(task).steps
    controller = hevbench.online(name, vehicle, ALPHA, route=cycle)
    for _ in range(2):
        commands = [controller.step(**reading) for reading in readings(task, steps)]
        for field, tolerance in COMPARED.items():
            own = [getattr(command, field) for command in commands]
            np.testing.assert_allclose(own, steps[field], 0, tolerance, err_msg=f"{name} {field}")
        controller.reset()


@pytest.mark.parametrize("name", [*VEHICLES[:1], *slow(*VEHICLES[1:], "prius-2010")])
def test_every_causal_reference_repeats_its_scored_run(name, hilly):
    for reference in set(controller_names(name)) - set(WHOLE_ROUTE):
        assert_repeats(reference, name, hilly)


@pytest.mark.parametrize(
    ("vehicle", "agent"),
    [
        ("prius", "imitation-preview"),
        ("prius", "imitation-direct"),
        ("prius", "dqn"),
        ("prius-2010", "ppo"),
        ("multimode", "ppo"),
        ("plugin", "imitation-route"),
        ("ioniq", "imitation-history"),
        ("mirai", "ppo"),
    ],
)
def test_an_agent_repeats_its_scored_run(vehicle, agent, hilly):
    assert_repeats(agent, vehicle, hilly)


@pytest.mark.parametrize("name", ["a-ecms", "sdp", "ppo-history"])
def test_it_repeats_the_commands_of_a_run_with_errors(name, hilly):
    given = {"payload": 0.2, "accessories_w_per_kg": 1, "soc_bias": 0.02, "soc_drift": 0.01}
    car = load_vehicle("prius")
    task, belief = posed(Task(car, hilly, ALPHA), checked_errors(car, given))
    (trace,) = traces_of(load_controller(name, car), [task], belief)
    steps, controller = trace.steps, hevbench.online(name, car, ALPHA, errors=given)
    soc_errors, commands = belief.noise(steps.size)[:, SOC_ERROR], []
    for second, reading in enumerate(readings(task, steps)):
        reading["soc"] += soc_errors[second]
        last_mode = int(steps["mode"][second - 1]) if second else 0
        wheel_w = steps["wheel_w"][second]
        commands.append(controller.step(**reading, wheel_w=wheel_w, last_mode=last_mode))
    obeyed = ~steps["action_adjusted"]
    assert obeyed.mean() > 0.8
    torques_nm = np.array([command.engine_nm for command in commands])
    np.testing.assert_allclose(torques_nm[obeyed], steps["engine_nm"][obeyed], atol=0.01)


def test_a_command_meets_the_demand_from_three_numbers():
    command = hevbench.online("sdp", "prius", alpha=0.1).step(20.0, 1.0, 0.45)
    chassis = load_vehicle("prius").chassis
    shaft_w = command.engine_rad_s * command.engine_nm
    shaft_w += command.machine_a_rad_s * command.machine_a_nm
    shaft_w += command.machine_b_rad_s * command.machine_b_nm
    assert command.engine_on
    assert 1.0 < shaft_w / (chassis.mass_kg * 1.0 * 20.0) < 1.4  # road load comes on top


def test_a_function_keeps_its_memory_until_the_reset():
    class Counting:
        action = "power"

        def reset(self):
            self.seconds = 0

        def __call__(self, observation):
            self.seconds += 1
            return [1 if self.seconds > 2 else -1, 0]

    controller = hevbench.online(Counting())
    for _ in range(2):
        runs = [controller.step(8, 0, 0.6, time_left_s=math.inf).engine_on for _ in range(3)]
        assert runs == [False, False, True]
        controller.reset()


def test_a_typed_map_is_used():
    def battery_w(grade):
        route = {"distance_m": 4000, "speed_mps": [18] * 8, "grade": [0] + [grade] * 7}
        controller = hevbench.online("route-sdp", route=route, alpha=0)
        return controller.step(18, 0.5, 0.5, distance_left_m=4000).battery_w

    assert battery_w(-0.06) > battery_w(0.06) + 1000  # a descent will fill the battery for free


@pytest.mark.parametrize("name", ["dp", "mip", "ecms"])
def test_one_that_needs_the_whole_route_is_refused_by_name(name):
    with pytest.raises(InputError, match=f"^{name} needs the whole route"):
        hevbench.online(name)


@pytest.mark.parametrize(
    ("controller", "more", "words"),
    [
        (Controller(), {}, "needs the whole route"),
        (Policy(lambda _: [0, 0], wrap=lambda env: env), {}, "behind wrappers"),
        ("route-sdp", {}, "give online a route"),
        (
            "route-sdp",
            {"route": {"distance_m": 900, "speed_mps": [9]}},
            "must be a list of 2 finite speeds",
        ),
        ("route-sdp", {"route": {"length_m": 900}}, "unknown key of route 'length_m'"),
    ],
)
def test_what_cannot_run_online_says_why(controller, more, words):
    with pytest.raises(InputError, match=words):
        hevbench.online(controller, **more)


@pytest.mark.parametrize(
    ("name", "vehicle", "reading", "words"),
    [
        ("ppo", "prius", {}, "ppo needs time_left_s;"),
        ("mpc", "prius", {}, "mpc needs forecast_mps;"),
        (
            "mpc",
            "prius",
            {"forecast_mps": [9, 9]},
            "forecast_mps must be a list of 10 finite speeds",
        ),
        ("blended", "plugin", {}, "needs distance_left_m and temperature_k;"),
        ("cdcs", "plugin", {"temperature_k": 25}, "temperature_k is in kelvin"),
        ("rule", "prius", {"soc": 58}, "soc is a share, from 0 to 1, not 58"),
        ("rule", "prius", {"soc": None}, "soc is a share"),
        ("rule", "prius", {"speed_mps": math.nan}, "speed_mps is in m/s"),
        ("rule", "prius", {"speed_mps": 100}, "give it in m/s"),
        ("mpc", "prius", {"forecast_mps": [32.4] * 10}, "leaps from 9.0 to 32.4"),
        ("rule", "prius", {"grade": 4}, "grade is the rise over the run"),
        ("rule", "prius", {"last_mode": 7}, "last_mode must be a whole number from 0 to 1"),
    ],
)
def test_a_bad_reading_is_named(name, vehicle, reading, words):
    with pytest.raises(InputError, match=words):
        hevbench.online(name, vehicle).step(
            **{"speed_mps": 9, "acceleration_mps2": 0, "soc": 0.6} | reading
        )
