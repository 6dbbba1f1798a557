"""The scorer takes no figure on trust, and nothing that is shared can be changed."""

from dataclasses import replace
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import hevbench
from baselines import Controller, Dp, Policy, evaluate, score
from baselines.dp.store import optimum
from hevcommon import compiling
from hevenv import HybridEnv, InputError, Task, Trace, load_vehicle
from hevenv.envs.actions import action_names
from hevenv.vehicles.ageing_models import Throughput
from hevenv.vehicles.powertrains import PowerSplit


@pytest.fixture
def task(short_drive):
    return Task("prius", short_drive)


def random_trace(task, action):
    rng, size = np.random.default_rng(0), len(action_names(task.vehicle, action))
    return Policy(lambda _: rng.uniform(-1, 1, size), action=action).drive(task)


def test_a_trace_gives_the_actions_that_reproduce_it(vehicle, action, short_drive):
    trace = random_trace(Task(vehicle, short_drive), action)
    mode, values = trace.actions()
    env = HybridEnv(vehicle, cycle=short_drive, action=mode)
    env.reset()
    cost_usd = sum(env.step(each)[4]["cost_usd"] for each in values)
    assert cost_usd == pytest.approx(trace.total("cost_usd"), rel=1e-4)
    assert score(Trace(trace.task, trace.steps, 0.0, {})).raw_cost_usd == pytest.approx(
        cost_usd, rel=1e-4
    )


def test_engine_state_and_battery_power_cannot_stand_for_a_direct_trace(task):
    with pytest.raises(InputError, match="power actions cannot reproduce"):
        random_trace(task, "direct").actions("power")


@pytest.mark.parametrize("name", ["cost_usd", "fuel_g", "wear", "soc", "engine_nm"])
def test_an_edited_trace_is_refused(task, name):
    trace = Dp().drive(task)
    trace.steps[name] *= 0.9
    with pytest.raises(InputError, match="differs from its replay"):
        score(trace)


def test_a_short_trace_or_one_of_another_task_is_refused(task):
    class Lazy(Controller):
        def drive(self, task):
            return Dp().drive(Task(task.vehicle, task.cycle, 0.0))

    with pytest.raises(InputError, match="steps, and short lasts"):
        score(Trace(task, Dp().drive(task).steps[:-3]))
    with pytest.raises(InputError, match="differs from its replay"):
        score(Trace(task, Lazy().drive(task).steps))
    with pytest.raises(InputError, match="another task"):
        evaluate(Lazy(), [task])


def test_details_overwrite_no_figure(task):
    trace = replace(random_trace(task, "power"), details={"gap_percent": 0, "knowledge": "none"})
    figures = score(trace).as_dict()
    assert (figures["gap_percent"] > 10, figures["detail_gap_percent"]) == (True, 0)
    assert "knowledge" not in figures


def test_a_solvers_time_leaves_out_numbas_compiling(monkeypatch):
    ticks = iter(range(10**6))  # each reading of either clock takes a second
    monkeypatch.setattr(compiling, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    monkeypatch.setattr(numba.core.event, "timer", lambda: next(ticks))
    result, seconds = compiling.timed(numba.njit(lambda number: number + 1), 6)
    assert result == 7
    assert seconds < next(ticks) - 1


def test_a_forecast_study_cannot_spoil_the_optimum(task):
    with pytest.raises(ValueError, match="read-only"):
        task.demand["wheel_w"] *= 0.5
    with pytest.raises(ValueError, match="WRITEABLE"):
        task.demand.flags.writeable = True
    own, before = task.copy(), optimum(task).ending_at(0.6)
    own.cycle.speed_mps = 0.5 * own.cycle.speed_mps
    assert optimum(own).ending_at(0.6).cost_usd < 0.7 * before.cost_usd
    assert optimum(task).ending_at(0.6) == before


def test_a_subclass_or_a_changed_default_has_its_own_fingerprint():
    class Harsher(Throughput):
        def fill(self, ageing):
            super().fill(ageing)
            ageing["factors"] *= 2

    stock = load_vehicle("prius")
    own = stock.model_copy(update={"ageing": Harsher(model="throughput")})
    assert own.fingerprint != stock.fingerprint
    assert isinstance(load_vehicle(own, {"chassis.mass_kg": 1600}).ageing, Harsher)
    spelt_out = load_vehicle(stock, {"ageing.exponent": 0.55})
    assert spelt_out.fingerprint == stock.fingerprint
    assert load_vehicle(stock, {"ageing.exponent": 0.5}).fingerprint != stock.fingerprint


def test_too_many_modes_are_refused():
    class Many(PowerSplit):
        def modes(self):
            electric, split = super().modes()
            return electric, *[split] * 4

    stock = load_vehicle("prius")
    own = stock.model_copy(update={"powertrain": Many(**dict(stock.powertrain))})
    with pytest.raises(InputError, match="at most 4"):
        hevbench.run(own)
