"""The program of ``formulation`` for a fuel cell.

A stack wears faster at low and at high load, so its cost jumps at the two edges of its mild loads.
The regimes are therefore three bands of power, within each of which the cost is convex. The points
of a band are powers across it. In place of the flows between regimes, the cost of changes is

    κ Σ_b |P_b − P_b−1|

with κ the cost of a watt of change. That is convex too, so the binaries serve only the two jumps.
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
    """Fill ``points``, [second, band, point], across the part of each band that the pack allows.

    In the wider bands they lie closest at the low end. The last one leaves the battery at rest.
    """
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
        """The least and greatest power of the low, the mild and the high band."""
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
        """The charge that each block draws. Friction may take any braking, as at a full pack."""
        braking_as = self._by_block(np.maximum(-self._points["current_a"].max(axis=(1, 2)), 0))
        return super()._drawn_as() + cp.Variable(braking_as.size, bounds=[0, braking_as])

    def _add_changes(
        self, shares: cp.Expression, constraints: list[cp.Constraint]
    ) -> cp.Expression:
        """The cost of changing power, as the sum of the changes within each band.

        That is the same for a plan with whole regimes, and gives the relaxation a tighter bound.
        """
        seconds = self._by_block(np.ones(self._block_of.size))[:, np.newaxis, np.newaxis]
        power_w = (self._by_block(self._points["power_w"]) / seconds)[self._used]
        edges_w, moved = np.append(0, self._bands_w[:, 1]), []
        for low_w, high_w in pairwise(edges_w):
            within = self._mix(PER_W * (power_w.clip(low_w, high_w) - low_w))
            before = PER_W * (np.clip(self._task.start()["stack_w"], low_w, high_w) - low_w)
            moved.append(cp.norm1(cp.diff(cp.hstack([before, within]))))
        return change_costs_usd(self._task).flat[0] / PER_W * cp.sum(cp.hstack(moved))

    def plan(self) -> tuple[np.ndarray, np.ndarray]:
        """As for any car, but a power just outside the mild loads is moved onto their edge."""
        regimes, power_w = super().plan()
        mild_w = power_w.clip(*self._bands_w[1])
        return regimes, np.where(np.abs(mild_w - power_w) < NOTICEABLE_W / 2, mild_w, power_w)
