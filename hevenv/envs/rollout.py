"""A policy driving tasks, as it would in an environment."""

from collections.abc import Callable, Sequence

import numpy as np

from hevenv.beliefs.belief import Belief
from hevenv.beliefs.errors import NO_ERRORS
from hevenv.envs.batch import Batch, Start
from hevenv.envs.observation import View
from hevenv.plant import records
from hevenv.task import Task


def roll_out(
    tasks: Sequence[Task],
    act: Callable[[np.ndarray], np.ndarray],
    action: str,
    view: View,
    map_seed: int = 0,
    belief: Belief | None = None,
) -> list[np.ndarray]:
    """The steps of tasks on one vehicle, driven side by side by a batched policy."""
    vehicle = tasks[0].vehicle
    batch = Batch(vehicle, action, view, len(tasks), belief.errors if belief else NO_ERRORS)
    if belief:
        batch.use_cars(vehicle, belief.vehicle)
    spans = [batch.lay(task.cycle.speed_mps, task.cycle.grade) for task in tasks]
    for index, (task, span) in enumerate(zip(tasks, spans, strict=True)):
        batch.begin(index, span, Start.of(task, map_seed, belief))
    steps = np.zeros(spans[-1].stop, records.STEP)
    # As bytes, since NumPy copies records field by field.
    recorded, latest = (a.view(np.uint8).reshape(a.size, -1) for a in (steps, batch.steps))
    while not batch.ended.all():
        batch.step(act(batch.observations.copy()))
        recorded[batch.episodes["row"] - 1] = latest
    return [steps[span.start : span.stop] for span in spans]
