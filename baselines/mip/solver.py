"""``mip`` and ``fuel-only``: solve the program of ``formulation``, and replay its plan.

The program needs a plan to be linearised round, and prices of charge at which to take its points.

1. ECMS gives the first plan and price.
2. The program is solved without its integer constraints. That solution's states become the next
   plan, and its dual prices the next prices. This is repeated until both settle.
3. The program is solved with its integer constraints.
"""

import math
import threading
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from baselines.common.linearisation import Linearisation
from baselines.common.replay import replay
from baselines.common.slow_states import thermal_masses
from baselines.controller import Reference
from baselines.ecms.shooting import Ecms
from baselines.knowledge import WHOLE_ROUTE
from baselines.mip.formulation import PER_USD, Limits, Program
from baselines.mip.stack_program import StackProgram
from hevcommon.compiling import timed
from hevcommon.errors import InputError, non_negative, unknown, whole_number
from hevenv import Task, Trace, load_vehicle
from hevenv.plant.records import SLOW_STATES
from hevenv.vehicles.assembly import assemble

# The constants here were set by trial, and trade time against accuracy.
FREE_END_BLOCK_S = 5  # a plug-in's block. Its drives are long, and a hybrid's block is one second
BELOW_CEILING_SOC = 0.005  # ending quite full would take an engine start in the last second
# Hull points are taken at the expected price of charge, plus and minus these, in nominal prices.
PRICE_OFFSETS = np.array([0.015, 0.04, 0.1, 0.25, 0.6, 1.5, 1e4])
# Once wear or a limit drives the price far from nominal, points are taken at these prices too.
WIDE_PRICES = np.array([-1e3, -100, -10, -2, 0, 0.7, 1, 1.5, 3, 10, 30, 100, 1e3, 1e5, 1e8])
MOST_REFRESHES = 12  # of the linearisation
# The plan has settled once no SOC moves by this much, and the prices by this share on average.
SETTLED_SOC, SETTLED_PRICE = 0.05, 0.15
# The relaxation is nearly integer, so this search for a first plan only costs time.
HIGHS_OPTIONS = {"mip_heuristic_run_feasibility_jump": False}
SOLVED = (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
# Each second's regime and power, and the solver's report.
Planned = tuple[tuple[np.ndarray, np.ndarray], dict[str, Any]]


def _solve(problem: cp.Problem, solver: str = cp.HIGHS, **options: Any) -> None:
    """Solve in a thread of its own, which lets Ctrl-C through and ends HiGHS's thread pool with it.

    A pool that lived on would refuse another ``threads`` option, and hang a forked process.
    """
    errors: list[Exception] = []

    def solve() -> None:
        try:
            problem.solve(solver=solver, **options)
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=solve, daemon=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status reports it
        thread.start()
        thread.join()
    if errors:
        raise errors[0]


def _hull_prices(expected: np.ndarray, near_nominal: bool) -> np.ndarray:
    """The rising prices at which to take each block's points, in nominal prices: [block, point]."""
    offsets, expected = np.r_[-PRICE_OFFSETS[::-1], 0.0, PRICE_OFFSETS], expected[:, np.newaxis]
    if near_nominal:
        return expected + offsets
    near = expected + offsets * np.maximum(np.abs(expected), 1.0)
    return np.sort(np.hstack([near, np.tile(WIDE_PRICES, (len(near), 1))]))


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise InputError(f"{name} must be a table such as {{threads=1}}, not {value!r}")
    return value or {}


def _merged_options(solver: str, stops: dict[str, float], own: dict[str, Any]) -> dict[str, Any]:
    """The user's options, and our limits where those set none."""
    if solver == cp.SCIPY:
        return own | {"scipy_options": stops | _table("scipy_options", own.get("scipy_options"))}
    if solver == cp.HIGHS:
        nested = _table("highs_options", own.get("highs_options"))
        ours = stops | HIGHS_OPTIONS
        return {key: value for key, value in ours.items() if key not in nested} | own
    return own


class Mip(Reference):
    """The program of ``formulation``. ``Trace.details`` has the solver's own report.

    Args:
        solver: any installed cvxpy solver for mixed-integer programs.
        time_limit_s, gap: when the search stops. They reach HiGHS and SciPy; other solvers
            take theirs from ``solver_options``.
        block_s: seconds for which the regime is held: 1, or 5 on a plug-in.
        soc_end: the least end SOC: by default the start, or free on a plug-in.
        max_temperature_k: a cap for the plan, if not the vehicle's.
    """

    name, knowledge, action = "mip", WHOLE_ROUTE, "power"

    def __init__(
        self,
        solver: str = "HIGHS",
        *,
        time_limit_s: float = 60.0,
        gap: float = 0.001,
        block_s: int | None = None,
        soc_end: float | None = None,
        max_temperature_k: float | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        self._solver = str(solver).upper()
        capable = cp.reductions.solvers.defines.INSTALLED_MI_SOLVERS
        if self._solver not in capable:
            raise unknown("mixed-integer solver", solver, capable)
        stops = {
            "time_limit": non_negative("time_limit_s", time_limit_s),
            "mip_rel_gap": non_negative("gap", gap),
        }
        for name, limit in (("soc_end", soc_end), ("max_temperature_k", max_temperature_k)):
            non_negative(name, limit or 0)
        own = _table("solver_options", solver_options)
        self._options = _merged_options(self._solver, stops, own)
        self._block_s = None if block_s is None else whole_number("block_s", block_s, 1, 60)
        self._soc_end, self._max_temperature_k = soc_end, max_temperature_k

    def _limits(self, task: Task) -> Limits:
        soc_end = self._soc_end
        if soc_end is None and task.vehicle.goal.sustains_charge:
            soc_end = min(task.soc_target, task.vehicle.battery.soc_max - BELOW_CEILING_SOC)
        return Limits(soc_end, self._max_temperature_k or task.vehicle.thermal.max_temperature_k)

    def _solve_relaxation(self, task: Task, program: Program) -> None:
        problem = program.build(integer=False)
        try:
            _solve(problem, highs_options={"solver": "ipm"})  # twice as fast as simplex here
        except cp.SolverError:
            _solve(problem)
        if problem.status not in SOLVED:
            raise self._infeasible(task, program)

    def _linearised(self, task: Task, block_s: int) -> Program:
        """The program, linearised round its own relaxed solution. ECMS gives the first guess."""
        guess, nominal = Ecms().drive(task), task.vehicle.nominal_usd_per_as
        around, blocks = Linearisation.of(guess), math.ceil(task.cycle.duration_s / block_s)
        price = nominal * guess.details["equivalence_factor"] / task.vehicle.goal.equivalence_factor
        per_as, per_heat_j = np.full(blocks, price), np.zeros((blocks, len(SLOW_STATES)))
        kind = StackProgram if task.vehicle.stack else Program
        near_nominal, settled = True, False
        tolerances = {"soc": SETTLED_SOC}
        tolerances |= {name: mass.settled_k for name, mass in thermal_masses(task).items()}
        for refresh in range(MOST_REFRESHES + 1):
            near_nominal &= bool(np.abs(per_as / nominal - 1).max() < 1)
            prices = _hull_prices(per_as / nominal, near_nominal) * nominal
            program = kind(around, block_s, self._limits(task), prices, per_heat_j)
            if settled or refresh == MOST_REFRESHES:
                break
            self._solve_relaxation(task, program)
            expected, (per_as, per_heat_j), states = per_as, program.prices(), program.states()
            jump = np.abs(per_as - expected) / np.maximum(np.abs(expected), nominal)
            settled = jump.mean() < SETTLED_PRICE and all(
                np.abs(states[name] - around.states[name]).max() < tolerance
                for name, tolerance in tolerances.items()
            )
            if refresh > 0:  # going only half way stops the plans from swinging
                for name in tolerances:
                    states[name] += (around.states[name] - states[name]) * 0.5
            around = Linearisation(task, states, *program.plan())
        return program

    @staticmethod
    def _infeasible(task: Task, program: Program) -> InputError:
        """The error to raise. It names the limits that must give for any plan to exist."""
        _solve(program.build(integer=False, elastic=True))
        limits = " and the ".join(program.broken_limits()) or "regimes of whole blocks"
        return InputError(
            f"mip: no plan drives {task.cycle.name} within the {limits}; loosen that limit, or "
            "use dp, which lets the car fall short at a penalty"
        )

    def _report(self, problem: cp.Problem) -> dict[str, Any]:
        """The solver's status, cost and bound. They describe its convex model, not the plant."""
        stats: Any = problem.solver_stats.extra_stats
        slack = np.nan  # only HiGHS's bound is read
        if self._solver == cp.HIGHS:
            slack = stats.objective_function_value - stats.mip_dual_bound
        known = np.isfinite(slack)
        return {
            "mip_status": "optimal" if problem.status == cp.OPTIMAL else "limit: best plan so far",
            "mip_plan_usd": problem.value / PER_USD,
            "mip_bound_usd": (problem.value - slack) / PER_USD if known else None,
            "mip_gap_percent": 100 * slack / max(abs(problem.value), 1e-9) if known else None,
        }

    def _plan(self, task: Task) -> Planned:
        block_s = self._block_s or (1 if task.vehicle.goal.sustains_charge else FREE_END_BLOCK_S)
        program = self._linearised(task, block_s)

        def rounded(reason: str) -> Planned:
            self._solve_relaxation(task, program)
            return program.plan(), {"mip_status": f"{reason}: rounded relaxation"}

        problem = program.build(integer=True)
        try:
            _solve(problem, self._solver, **self._options)
        except cp.SolverError:
            return rounded("solver stopped without a plan")
        if problem.status in cp.settings.INF_OR_UNB:
            raise self._infeasible(task, program)
        if not all(np.max(constraint.violation()) < 1e-3 for constraint in problem.constraints):
            return rounded("limit")
        return program.plan(), self._report(problem)

    def drive(self, task: Task) -> Trace:
        assemble(task.vehicle)  # its tables are no part of the time
        (plan, details), solve_s = timed(self._plan, task)
        return Trace(task, replay(task, *plan), solve_s, details)


class FuelOnly(Mip):
    """The same program with no price on wear or heat, and no temperature cap."""

    name = "fuel-only"
    _latest: tuple[Task, Planned] | None = None

    def _limits(self, task: Task) -> Limits:
        return Limits(super()._limits(task).soc_end, None)

    def _plan(self, task: Task) -> Planned:
        vehicle = load_vehicle(task.vehicle, {"prices.rejected_heat_usd_per_kwh": 0.0})
        blind = task.changed(vehicle=vehicle, alpha=0.0)
        if self._latest is None or self._latest[0] != blind:  # every α has the same plan
            self._latest = blind, super()._plan(blind)
        return self._latest[1]
