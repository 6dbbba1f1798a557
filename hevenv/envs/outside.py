"""Observations and actions outside an environment, where the user has the car and the drive."""

import numpy as np
from numpy.typing import ArrayLike

from hevcommon.compiling import kernel
from hevenv.beliefs.readings import Readings
from hevenv.envs.batch import Batch
from hevenv.envs.observation import View, observe_expected, observe_present, remember
from hevenv.envs.stepping import act
from hevenv.plant.records import Record
from hevenv.route import RouteMap
from hevenv.task import Task


@kernel
def _observe(
    cars: np.ndarray,
    setups: np.ndarray,
    episodes: np.ndarray,
    milestones: np.ndarray,
    expected: np.ndarray,
    observation: np.ndarray,
) -> None:
    slot = observe_present(cars[0], episodes[0], setups[0].observed, milestones, observation)
    observe_expected(cars[0], expected, observation[slot:])


@kernel
def _decide(
    cars: np.ndarray, setups: np.ndarray, episodes: np.ndarray, action: np.ndarray, out: np.ndarray
) -> None:
    episode = episodes[0]
    act(cars[0], episode, episode.demand, setups[0].action_kind, action, out[0])
    remember(cars[0], episode.history, episode.demand)


class OutsideEpisode:
    """One episode with no road. It is told each second's reading, and keeps only the history."""

    def __init__(
        self, task: Task, action: str, view: View, distance_m: float, route: RouteMap | None
    ) -> None:
        self._batch = batch = Batch(task.vehicle, action, view, 1)
        batch.episodes["charge_price"], _ = task.vehicle.reward_terms(task.alpha)
        batch.episodes["route_m"] = distance_m
        if route:
            batch.set_route(0, route)

    def observe(self, state: Record, reading: Readings) -> np.ndarray:
        """The observation of a reading of one second, as a batch of one."""
        batch, (rows, left_s, expected) = self._batch, reading
        assert expected is not None
        episodes = batch.episodes
        episodes["state"], episodes["demand"], episodes["end_row"] = state, rows, left_s
        in_sight, observation = expected[0, : left_s[0] - 1], batch.observations[0]
        _observe(batch.cars, batch.setups, episodes, batch.routes[0], in_sight, observation)
        return batch.observations.copy()

    def decide(self, actions: ArrayLike, steps: np.ndarray) -> None:
        """Fill the one record of ``steps`` with what the action means in the observed second."""
        batch = self._batch
        (action,) = batch.checked_actions(actions)
        if not np.isfinite(action).all():
            raise batch.bad_action(str(action.tolist()))
        _decide(batch.cars, batch.setups, batch.episodes, action, steps)
