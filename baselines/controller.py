"""What every controller offers, and how one with a compiled loop is run."""

import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hevenv import Task, Trace, Vehicle
from hevenv.trace import blank_steps

WHOLE_ROUTE = "whole route"
TRIP_DISTANCE = "trip distance"
PRESENT = "present only"


class Controller:
    """Drives tasks on the plant. A subclass overrides ``drive``, or ``drive_all`` for batches.

    Attributes:
        name: its row on the board.
        knowledge: what it knows of the drive.
        action: the action mode that it uses.
        trained_on: fingerprints of the fixed cycles that it learnt from.
        fingerprint: a hash of all that decides its actions, which lets a board cache its scores.
        method, seed: controllers of one method and different seeds share a row.
    """

    name = "controller"
    knowledge = PRESENT
    action = "power"
    trained_on: frozenset[str] = frozenset()
    fingerprint: str | None = None
    method: str | None = None
    seed: int | None = None

    def check_fits(self, vehicle: Vehicle) -> None:
        """Raise ``InputError`` if it cannot drive this vehicle."""

    def drive(self, task: Task) -> Trace:
        """Drive one ``task``."""
        if type(self).drive_all is Controller.drive_all:
            raise NotImplementedError("a controller overrides drive or drive_all")
        return self.drive_all([task])[0]

    def drive_all(self, tasks: Sequence[Task]) -> list[Trace]:
        """One trace for each of the ``tasks``."""
        return [self.drive(task) for task in tasks]


def drive_loop(
    task: Task, loop: Callable[..., None], kind: np.dtype, values: Mapping[str, float]
) -> Trace:
    """``loop`` is a kernel whose settings are a record of that ``kind``; fields not given are 0."""
    settings, steps, car, rows = np.zeros(1, kind)[0], blank_steps(task), task.car, task.demand
    for name, value in values.items():
        settings[name] = value
    loop(car, task.start(), rows[:0], settings, steps)  # any compiling is no part of the time
    began = time.perf_counter()
    loop(car, task.start(), rows, settings, steps)
    return Trace(task, steps, time.perf_counter() - began)
