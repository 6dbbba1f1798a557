"""The program for a fuel cell.

Its regimes are the bands of low, mild and high load, within each of which the cost is convex. The
wear of a change is a sum of absolute values. So without wear at low and high load, the relaxation
is the whole problem.
"""

from itertools import pairwise

import cvxpy as cp
import numpy as np

from baselines.mip.formulation import Program
from baselines.mip.hull import POINT
from hevcommon.compiling import kernel
from hevenv.plant.battery import heat_w
from hevenv.plant.interpolation import blend, clip
from hevenv.plant.records import Record
from hevenv.plant.stack import allowed_w, following_w, load_of, stack_offer
from hevenv.plant.step import NOTICEABLE_W, supply_of
from hevenv.regimes import change_costs_usd

POINTS_A_BAND = 24
PER_W = 1e-3  # kilowatts keep the coefficients near 1


@kernel
def _fill_points(
    car: Record, states: np.ndarray, rows: np.ndarray, bands_w: np.ndarray, points: np.ndarray
) -> None:
    """Across the part of each band that the pack allows. The last point follows the load."""
    stack = car.powertrain.stack
    for second, band in np.ndindex(points.shape[:2]):
        supply, load = supply_of(car, states[second]), load_of(car.powertrain, rows[second])
        low_w = max(bands_w[band, 0], allowed_w(stack, supply, load, 0.0))
        high_w = min(bands_w[band, 1], allowed_w(stack, supply, load, stack.max_w))
        for index in range(POINTS_A_BAND):
            asked_w = blend(low_w, high_w, (index / (POINTS_A_BAND - 2)) ** (1 + 0.5 * band))
            if index == POINTS_A_BAND - 1:
                asked_w = clip(following_w(supply, load), low_w, high_w)
            point = points[second, band, index]
            offer = stack_offer(car, states[second], supply, load, asked_w)
            point.power_w, point.current_a, point.cost_usd = offer
            point.heat_w[0], point.allowed = heat_w(car, supply, offer.current_a), low_w <= high_w


class StackProgram(Program):
    @property
    def _bands_w(self) -> np.ndarray:
        stack, gap_w = self._task.car["powertrain"]["stack"], NOTICEABLE_W
        low_w, high_w = stack["low_load_w"], stack["high_load_w"]
        return np.array([[0, low_w - gap_w], [low_w, high_w], [high_w + gap_w, stack["max_w"]]])

    def _hull_points(self, usd_per_as: np.ndarray, usd_per_heat_j: np.ndarray) -> np.ndarray:
        task, points = self._task, np.zeros((len(usd_per_as), 3, POINTS_A_BAND), POINT)
        _fill_points(task.car, self._around.states, task.demand, self._bands_w, points)
        return points

    def _distinct(self) -> np.ndarray:
        return np.diff(self._by_block(self._points["power_w"]), prepend=np.inf) != 0

    def _drawn_as(self) -> cp.Expression:
        """With what a full pack leaves to the friction brakes."""
        braking_as = self._by_block(np.maximum(-self._points["current_a"].max(axis=(1, 2)), 0))
        return super()._drawn_as() + cp.Variable(braking_as.size, bounds=[0, braking_as])

    def _add_changes(
        self, shares: cp.Expression, constraints: list[cp.Constraint]
    ) -> cp.Expression:
        """Band by band, which costs the same for whole regimes and tightens the relaxation."""
        seconds = self._by_block(np.ones(self._block_of.size))[:, np.newaxis, np.newaxis]
        power_w = (self._by_block(self._points["power_w"]) / seconds)[self._used]
        edges_w, moved = np.append(0, self._bands_w[:, 1]), []
        for low_w, high_w in pairwise(edges_w):
            within = self._mix(PER_W * (power_w.clip(low_w, high_w) - low_w))
            moved.append(cp.norm1(cp.diff(cp.hstack([0, within]))))  # a drive begins at idle
        return change_costs_usd(self._task).flat[0] / PER_W * cp.sum(cp.hstack(moved))

    def plan(self) -> tuple[np.ndarray, np.ndarray]:
        """The solver's tolerance must not leave a power just outside the mild loads."""
        regimes, power_w = super().plan()
        mild_w = power_w.clip(*self._bands_w[1])
        return regimes, np.where(np.abs(mild_w - power_w) < NOTICEABLE_W / 2, mild_w, power_w)
