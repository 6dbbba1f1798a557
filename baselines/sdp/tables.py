"""``sdp``: its tables, shipped or solved on first use, and driving by them."""

import hashlib
from functools import lru_cache
from pathlib import Path

import numpy as np

from baselines.controller import Reference
from baselines.dp.store import SOLVERS_DIGEST
from baselines.knowledge import PRESENT
from baselines.planning.lookahead import Desk, new_desk, step_by_lookahead
from baselines.sdp.chain import bins_of
from baselines.sdp.value_iteration import solve
from hevcommon.caches import cache_folder, cached_arrays
from hevcommon.compiling import clock_s, kernel
from hevcommon.progress import progress_bar
from hevenv import Task, Trace, Vehicle
from hevenv.plant.records import Record
from hevenv.regimes import change_costs_usd
from hevenv.trace import blank_steps

SHIPPED = Path(__file__).with_name("shipped")
UNIT_USD = 1e-7  # of the shipped tables' integers


def shipped_path(vehicle: Vehicle) -> Path:
    goal = vehicle.goal.model_dump_json(exclude={"test_cycles", "validation_cycles"})
    return SHIPPED / f"{hashlib.sha256((vehicle.fingerprint + goal).encode()).hexdigest()[:16]}.npz"


def packed(table_usd: np.ndarray) -> np.ndarray:
    """Second differences along the SOC are small, and so compress well."""
    return np.diff(
        np.rint(table_usd / UNIT_USD), 2, prepend=np.zeros((*table_usd.shape[:-1], 2))
    ).astype(np.int32)


def unpacked(bends: np.ndarray) -> np.ndarray:
    slopes = bends.cumsum(axis=-1)
    return UNIT_USD * slopes.cumsum(axis=-1)


@lru_cache(maxsize=16)
def table_for(vehicle: Vehicle, alpha: float) -> np.ndarray:
    grid = vehicle.goal.alphas
    if shipped_path(vehicle).exists() and grid[0] <= alpha <= grid[-1]:
        with np.load(shipped_path(vehicle)) as stored:
            tables_usd = unpacked(stored["tables"])
        shares = [np.interp(alpha, grid, row) for row in np.eye(len(grid))]
        return np.tensordot(shares, tables_usd, 1).astype(np.float32)

    def solved() -> dict[str, np.ndarray]:
        with progress_bar(f"solving sdp at α = {alpha:g}") as update:
            return {"table": solve(vehicle, alpha, update)}

    name = f"{shipped_path(vehicle).stem}-{alpha!r}.npz"
    return cached_arrays(cache_folder() / f"sdp-{SOLVERS_DIGEST}" / name, solved)["table"]


@kernel
def _drive(
    car: Record,
    state: Record,
    rows: np.ndarray,
    changes_usd: np.ndarray,
    bins: np.ndarray,
    table_usd: np.ndarray,
    desk: Desk,
    steps: np.ndarray,
) -> None:
    for second in range(rows.size):
        step_by_lookahead(
            car,
            state,
            rows[second],
            desk,
            changes_usd[second],
            table_usd[bins[second]],
            steps[second],
        )


class Sdp(Reference):
    name, knowledge = "sdp", PRESENT

    def drive(self, task: Task) -> Trace:
        table_usd, desk = table_for(task.vehicle, task.alpha), new_desk(task)
        steps, rows, began = blank_steps(task), task.demand, clock_s()
        _drive(
            task.car,
            task.start(),
            rows,
            change_costs_usd(task),
            bins_of(task.vehicle, rows),
            table_usd,
            desk,
            steps,
        )
        return Trace(task, steps, clock_s() - began)
