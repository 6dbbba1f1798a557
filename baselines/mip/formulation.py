"""A drive as a mixed-integer linear program in cvxpy, linearised round a known plan.

Time runs in blocks, each with a binary for every regime. A block's behaviour is a convex mix of
points on the hulls of its fuel curves, whose weights add up to those binaries. A flow from each
block's regimes to the next block's pays for the changes.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from baselines.mip.hull import POINT, fill_points
from baselines.planning.choices import CHOICES
from baselines.planning.current_levels import levels_and_wear
from baselines.planning.linearisation import Linearisation
from baselines.planning.slow_states import Lump, lumps
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.fuel_curves import FUEL_CURVE
from hevenv.plant.records import SLOW_STATES, one
from hevenv.regimes import change_costs_usd, regime_count

# Costs in tenths of a cent and SOC in percent keep the coefficients near 1.
PER_USD, PER_SOC = REWARD_PER_USD, 100.0
FLOOR, CEILING, HEAT, END = "SOC floor", "SOC ceiling", "temperature cap", "end SOC"


@dataclass(frozen=True)
class Limits:
    soc_end: float | None
    max_temperature_k: float | None


class Program:
    """Hull points are taken at ``usd_per_as``, a row of prices of charge for each block."""

    def __init__(
        self,
        around: Linearisation,
        block_s: int,
        limits: Limits,
        usd_per_as: np.ndarray,
        usd_per_heat_j: np.ndarray,
    ) -> None:
        self._around, self._limits, self._task = around, limits, around.task
        self._warmths_k: dict[str, cp.Variable] = {}
        self._heat_balances: dict[str, cp.Constraint] = {}
        seconds = np.arange(self._task.cycle.duration_s)
        self._block_of, self._firsts = seconds // block_s, seconds[::block_s]
        self._points = self._hull_points(usd_per_as[self._block_of], usd_per_heat_j[self._block_of])
        self._regimes = self._points.shape[1]
        self._usd_per_as = np.median(usd_per_as, axis=1)[self._block_of]
        self._used = self._allowed_regimes() & self._distinct()
        self._block, self._regime, _ = np.nonzero(self._used)

    def _hull_points(self, usd_per_as: np.ndarray, usd_per_heat_j: np.ndarray) -> np.ndarray:
        """By second, regime and price."""
        task, regimes = self._task, regime_count(self._task.vehicle)
        points = np.zeros((len(usd_per_as), regimes, usd_per_as.shape[1]), POINT)
        fill_points(
            task.car, self._around.states, task.demand, *levels_and_wear(task.vehicle), usd_per_as,
            usd_per_heat_j, np.zeros(regimes, FUEL_CURVE), one(CHOICES), points,
        )  # fmt: skip
        return points

    def _distinct(self) -> np.ndarray:
        return np.diff(self._by_block(self._points["current_a"]), prepend=np.inf) != 0

    def _drawn_as(self) -> cp.Expression:
        return self._mixed_total(self._points["current_a"])

    def _by_block(self, per_second: np.ndarray) -> np.ndarray:
        return np.add.reduceat(per_second, self._firsts)

    def _allowed_regimes(self) -> np.ndarray:
        """A block may hold a regime that is open in all its seconds but those of its rest."""
        kept, rests = self._points["allowed"], self._points["rests"]
        ever = np.logical_or.reduceat(kept, self._firsts)
        allowed = ever & np.logical_and.reduceat(kept | rests, self._firsts)
        # A block that suits none takes the last that is ever open, and leaves it as it must.
        last = ever & (np.cumsum(ever, axis=1) == ever.sum(axis=1, keepdims=True))
        return np.where(allowed.any(axis=1, keepdims=True), allowed, last)

    def _mix(self, values: np.ndarray) -> cp.Expression:
        """Each block's weighted sum of its points' values."""
        columns = np.arange(self._block.size)
        shape = (self._firsts.size, columns.size)
        return csr_array((values, (self._block, columns)), shape) @ self._weights

    def _mixed_total(self, per_second: np.ndarray) -> cp.Expression:
        return self._mix(self._by_block(per_second)[self._used])

    def _state_cost(
        self, name: str, usd_per_unit: np.ndarray, path: cp.Expression
    ) -> cp.Expression:
        """The first-order cost of a state's straying from the known plan, by block means."""
        known = float(usd_per_unit @ self._around.states[name])
        return self._by_block(usd_per_unit) @ (path[:-1] + path[1:]) / 2 - known * self._one

    def _add_heat(self, name: str, lump: Lump, constraints: list[cp.Constraint]) -> cp.Expression:
        around, ambient_k = self._around, self._task.vehicle.thermal.ambient_k
        usd_per_k, carried = around.slopes(name, self._usd_per_as)
        kept = np.multiply.reduceat(carried, self._firsts)
        # What is left of each second's warming at the end of its block.
        decay = np.cumsum(np.log(np.maximum(carried, 1e-9)))
        left = np.exp(decay[np.r_[self._firsts[1:] - 1, -1]][self._block_of] - decay)
        drift_k = (
            around.steps[name] - ambient_k - lump.rise_k_per_w * around.heat_flows_w()[lump.place]
        )
        drift_k -= carried * (around.states[name] - ambient_k)
        warmth_k = self._warmths_k[name] = cp.Variable(self._firsts.size + 1)
        heat_w = self._points["heat_w"][..., lump.place]
        reached_k = cp.multiply(kept, warmth_k[:-1]) + self._by_block(drift_k * left)
        reached_k += self._mixed_total(lump.rise_k_per_w * heat_w * left[:, None, None])
        balance = warmth_k[1:] <= reached_k if lump.sheds_heat else warmth_k[1:] == reached_k
        self._heat_balances[name] = balance
        constraints += [warmth_k[0] == self._task.start()[name] - ambient_k, balance]
        if lump.sheds_heat:
            constraints.append(warmth_k <= lump.ceiling_k - ambient_k)
        elif self._limits.max_temperature_k is not None:
            self._bounds[HEAT] = warmth_k + ambient_k - self._limits.max_temperature_k
        return self._state_cost(name, usd_per_k, warmth_k + ambient_k * self._one)

    def _add_shares(self, integer: bool, constraints: list[cp.Constraint]) -> cp.Expression:
        """By block and regime."""
        count = self._regimes
        later = cp.Variable((self._firsts.size, count - 1), boolean=integer)
        shares = cp.hstack([1 - cp.sum(later, axis=1, keepdims=True), later])
        constraints += [self._mix(1.0 * (self._regime == r)) == shares[:, r] for r in range(count)]
        return shares

    def _add_changes(
        self, shares: cp.Expression, constraints: list[cp.Constraint]
    ) -> cp.Expression:
        """Returns their cost. What stays in a regime needs no variable."""
        blocks, count = self._firsts.size, self._regimes
        first = np.eye(1, count, self._task.start()["regime"])
        before = cp.vstack([first, shares[:-1]]) if blocks > 1 else first
        lasts, regimes = np.nonzero(1 - np.eye(count))
        flows = cp.Variable((blocks, lasts.size), nonneg=True)
        arrivals = np.eye(count)[regimes] - np.eye(count)[lasts]
        constraints.append(shares[:, 1:] == (before + flows @ arrivals)[:, 1:])
        if count > 2:  # or two changes in one second could stand in for one that is closed
            constraints.append(flows @ np.eye(count)[lasts] <= before)
        changes_usd = change_costs_usd(self._task)[self._firsts]
        return cp.sum(cp.multiply(changes_usd[:, lasts, regimes], flows))

    def build(self, integer: bool, elastic: bool = False) -> cp.Problem:
        """The problem; if ``elastic``, the one of breaking the limits as little as possible."""
        task, blocks = self._task, self._firsts.size
        vehicle, battery = task.vehicle, task.vehicle.battery
        self._weights = cp.Variable(self._block.size, nonneg=True)
        self._one = cp.Variable()  # carries the constant cost, so that the solver's gap counts it
        self._soc = cp.Variable(blocks + 1)
        drawn = self._drawn_as() * (PER_SOC / battery.capacity_as)
        self._charge_balance = self._soc[1:] == self._soc[:-1] - drawn
        constraints = [
            self._one == 1,
            self._soc[0] == PER_SOC * task.soc_start,
            self._charge_balance,
        ]
        self._bounds = {
            FLOOR: PER_SOC * battery.soc_min - self._soc,
            CEILING: self._soc - PER_SOC * battery.soc_max,
        }
        if self._limits.soc_end is not None:
            self._bounds[END] = PER_SOC * self._limits.soc_end - self._soc[-1:]

        cost_usd = cp.sum(self._mixed_total(self._points["cost_usd"]))
        cost_usd += self._add_changes(self._add_shares(integer, constraints), constraints)
        usd_per_soc, _ = self._around.slopes("soc", self._usd_per_as)
        cost_usd += self._state_cost("soc", usd_per_soc, self._soc / PER_SOC)
        for name, lump in lumps(task).items():
            cost_usd += self._add_heat(name, lump, constraints)
        if vehicle.thermal.enabled:
            cost_usd += self._around.heat_cost_usd() * self._one
        if elastic:
            breaches = sum(cp.max(cp.pos(excess)) for excess in self._bounds.values())
            return cp.Problem(cp.Minimize(breaches), constraints)
        constraints += [excess <= 0 for excess in self._bounds.values()]
        return cp.Problem(cp.Minimize(PER_USD * cost_usd), constraints)

    def broken_limits(self) -> list[str]:
        """After solving the elastic problem: the limits that had to give."""
        return [name for name, excess in self._bounds.items() if np.max(excess.value) > 1e-6]

    def plan(self) -> tuple[np.ndarray, np.ndarray]:
        """After solving: each second's regime and power."""
        weights = np.zeros(self._used.shape)
        weights[self._used] = self._weights.value
        each = weights[self._block_of]
        shares = [
            (each * (self._points["regime"] == r)).sum(axis=(1, 2)) for r in range(self._regimes)
        ]
        return np.argmax(shares, axis=0), (each * self._points["power_w"]).sum(axis=(1, 2))

    def states(self) -> np.ndarray:
        """After solving: the planned state at the start of each second."""
        states, seconds = self._around.states.copy(), np.arange(self._block_of.size)
        edges = np.r_[self._firsts, seconds.size]
        states["soc"] = np.interp(seconds, edges, np.asarray(self._soc.value) / PER_SOC)
        for name, warmth_k in self._warmths_k.items():
            states[name] = states["ambient_k"] + np.interp(
                seconds, edges, np.asarray(warmth_k.value)
            )
        return states

    def prices(self) -> tuple[np.ndarray, np.ndarray]:
        """After solving the relaxation: each block's price of an amp-second and a joule of heat."""
        vehicle, per_heat_j = self._task.vehicle, np.zeros((self._firsts.size, len(SLOW_STATES)))
        for name, lump in lumps(self._task).items():
            per_heat_j[:, lump.place] = (
                -self._heat_balances[name].dual_value * lump.rise_k_per_w / PER_USD
            )
        per_soc = self._charge_balance.dual_value * PER_SOC / PER_USD
        return per_soc / vehicle.battery.capacity_as, per_heat_j
