"""What every controller offers, and how one with a compiled loop is run."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from baselines.knowledge import WHOLE_ROUTE, level
from cycles import TEST_CYCLES, Cycle, load_cycles
from cycles.overlap import drive_marks
from hevenv import Task, Trace, Vehicle

DECLARED = "knowledge_declared"  # a detail of a run whose label nothing has checked


class UnknownTraining(frozenset[str]):
    """The ``trained_on`` of a controller that has not said what it learnt from."""


class Controller:
    """Drives tasks on the plant. A subclass overrides ``drive``, or ``drive_all`` for batches.

    Attributes:
        name: its row on the board.
        knowledge: what it knows of the drive. It is handed the whole route, and is ranked so
            unless it declares less: ``"present only"``, ``"10 s preview"`` or ``"route map"``.
        action: the action mode that it uses.
        trained_on: fingerprints of the fixed cycles that it learnt from. Until it is set, a board
            says that its training is unknown.
        fingerprint: a hash of all that decides its actions, which lets a board cache its scores.
        method, seed: controllers of one method and different seeds share a row.
    """

    name = "controller"
    knowledge = WHOLE_ROUTE
    action = "power"
    trained_on: frozenset[str] = UnknownTraining()
    _drive_marks: frozenset[str] = frozenset()  # identify the recordings that it has learnt from
    _learnt = ""  # for an agent of ours: "from scratch", "by imitation" or "by both"
    _map_seed = 0  # the seed of the errors in its route map
    fingerprint: str | None = None
    method: str | None = None
    seed: int | None = None

    def check_fits(self, vehicle: Vehicle) -> None:
        """Raise ``InputError`` if it cannot drive this vehicle."""

    def knowledge_on(self, vehicle: Vehicle) -> str:
        """Internal: its ``knowledge`` on this vehicle."""
        return self.knowledge

    def _reads_the_task(self) -> bool:
        """Whether code that is not ours is handed the whole task."""
        return not (type(self).__module__.startswith("baselines.") and isinstance(self, Reference))

    def with_map(self, error: float, seed: int) -> "Controller":
        """Internal: a copy whose route map has these errors, if it reads a map."""
        if getattr(self, "route", False) is not True:
            return self
        twin: Any = copy.copy(self)
        twin.route_error, twin._map_seed = error, seed
        return twin

    def drive(self, task: Task) -> Trace:
        """Drive one ``task``."""
        if type(self).drive_all is Controller.drive_all:
            raise NotImplementedError("a controller overrides drive or drive_all")
        return self.drive_all([task])[0]

    def drive_all(self, tasks: Sequence[Task]) -> list[Trace]:
        """One trace for each of the ``tasks``."""
        return [self.drive(task) for task in tasks]


class Reference(Controller):
    """One of the classical controllers of this package. None has learnt from a fixed cycle."""

    trained_on = frozenset()


def noting_a_declared_label(controller: Controller, trace: Trace) -> Trace:
    """Mark the trace of a controller that could read the whole task, but says it knows less."""
    if controller._reads_the_task() and math.isfinite(level(controller.knowledge)[1]):
        return replace(trace, details=trace.details | {DECLARED: True})
    return trace


def cycles_met(controllers: Sequence[Controller], cycles: Sequence[Cycle]) -> list[str]:
    """The names of the cycles that share a recording with what a controller has learnt from.

    That includes the drives that it was tuned or chosen on.
    """
    marks = {mark for each in controllers for mark in (*each.trained_on, *each._drive_marks)}
    if marks:  # `trained_on` names whole cycles, so add the marks of the recordings within them
        known = [*cycles, *load_cycles(TEST_CYCLES)]
        marks |= drive_marks(cycle for cycle in known if cycle.fingerprint in marks)
    return [cycle.name for cycle in cycles if marks & drive_marks([cycle])]
