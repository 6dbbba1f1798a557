import numpy as np
import pytest

from baselines import Dp, Optimum, Policy, reference_controller, score
from cycles import Cycle
from hevenv import InputError, Task

CARRIED_OVER = ("mode", "stack_w", "temperature_k", "engine_temperature_k")


def rest_of(task, steps, second):
    last = steps[second - 1]
    return Task(
        task.vehicle, Cycle(task.cycle.speed_mps[second:]), task.alpha, last["soc"],
        task.soc_target, **{name: last[name] for name in CARRIED_OVER},
    )  # fmt: skip


@pytest.mark.parametrize("name", ["prius", "prius-2010", "multimode", "plugin", "ioniq", "mirai"])
def test_the_rest_of_a_run_is_a_task_of_its_own(name, short_drive):
    task = Task(name, short_drive, 0.3, 0.45 if name == "plugin" else None)
    whole = Dp().drive(task)
    steps = whole.steps
    second = 60 + int(np.argmax(steps["fuel_g"][59:150]))  # the engine or the stack then works
    rest, rest_usd = rest_of(task, steps, second), steps["cost_usd"][second:].sum()
    tail = type(whole)(rest, steps[second:])
    assert score(tail).raw_cost_usd == pytest.approx(rest_usd)
    # By Bellman's principle, the rest of an optimal plan is optimal.
    assert Optimum(rest).ending_at(whole.soc_end).cost_usd == pytest.approx(rest_usd, rel=2e-3)
    assert tail.actions("direct").values.shape[0] == rest.cycle.duration_s
    with pytest.raises(InputError, match=r"differs from its replay|none that"):
        score(type(whole)(Task(name, rest.cycle, 0.3, rest.soc_start), steps[second:]))


@pytest.mark.parametrize("name", ["sdp", "a-ecms", "mip"])
def test_a_controller_goes_on_from_the_regime_that_it_is_given(name):
    task = Task("prius", Cycle(np.full(30, 33.0)), mode=1)
    assert score(reference_controller(name).drive(task)).engine_starts == 0


def test_a_policy_observes_the_gear_that_it_is_given():
    task, seen = Task("ioniq", Cycle(np.full(5, 25.0))), []
    top = len(task.vehicle.mode_names) - 1
    task = Task("ioniq", task.cycle, mode=top)
    trace = Policy(lambda each: seen.append(each) or [1, 0, 0], action="power").drive(task)
    assert (seen[0][-1], score(trace).shifts) == (1, 0)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"mode": 2}, "mode must be a whole number from 0 to 1"),
        ({"stack_w": 5.0}, "stack_w is at most 0 on prius"),
        ({"temperature_k": 25}, "temperature_k is in kelvin"),
    ],
)
def test_a_bad_start_is_named(more, words):
    with pytest.raises(InputError, match=words):
        Task(**more)
