"""Stepping episodes whose controller is wrong about the car, its SOC or the road ahead.

Each episode then has a twin: the episode as its controller takes it to be. The twin runs on the
believed car, and its state and demand are read from the true episode's in every second. It gives
the observation, and turns the action into a command. ``hevenv.plant.commands`` runs that on the
true car, which gives the reward and ``info``.

The array ``cars`` holds the true car, and then the believed one.
"""

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.beliefs.belief import ACCEL_ERROR, SOC_ERROR
from hevenv.beliefs.errors import Predictor, predicted_mps
from hevenv.envs.observation import observe_expected, observe_present, remember
from hevenv.envs.stepping import (
    Slots,
    act,
    after_acting,
    before_acting,
    copy_own,
    first_bad_action,
)
from hevenv.plant.chassis import GRADE, SPEED
from hevenv.plant.commands import apply_command, read_demand, read_state
from hevenv.plant.forecast import fill_expected, fill_forecast
from hevenv.plant.records import DEMAND, EPISODE, STEP, Record

TRUE, BELIEVED = range(2)  # the places in `cars`


class Twins:
    """The further arrays of a batch with errors. Each has a row for each episode."""

    def __init__(self, count: int, preview_s: int) -> None:
        self.episodes = np.zeros(count, EPISODE)
        # Each drive's `Belief.noise`. It ends with the row, so the time left says where to read.
        self._noise = np.zeros((count, 0, 2), np.float32)
        self._commands = np.zeros(count, STEP)
        self._forecasts = np.zeros((count, preview_s, 2))
        self._expected = np.zeros((count, preview_s), DEMAND)

    def slots(self) -> Slots:
        return self.episodes, self._noise, self._commands, self._forecasts, self._expected

    def set_noise(self, index: int, noise: np.ndarray) -> None:
        if (lacking := len(noise) - self._noise.shape[1]) > 0:
            room = max(lacking, self._noise.shape[1] // 4)
            self._noise = np.pad(self._noise, ((0, 0), (room, 0), (0, 0)))
        self._noise[index, -len(noise) :] = noise

    def predict(
        self,
        cars: np.ndarray,
        index: int,
        predictor: Predictor,
        past_mps: np.ndarray,
        observation: np.ndarray,
    ) -> None:
        """Put a user's forecast in the place of one episode's preview."""
        forecast, twin = self._forecasts[index], self.episodes[index]
        forecast[:, SPEED] = predicted_mps(predictor, past_mps, len(forecast))
        forecast[:, GRADE] = twin["demand"]["grade"]
        preview = observation[-len(forecast) :]
        _observe_prediction(cars, twin, past_mps[-1], forecast, self._expected[index], preview)


@inlined
def _seconds_in_sight(twin: Record, forecast: np.ndarray) -> int:
    return max(min(len(forecast), twin.end_row - twin.row - 1), 0)


@inlined
def _observe_forecast(
    believed: Record,
    twin: Record,
    from_mps: float,
    forecast: np.ndarray,
    expected: np.ndarray,
    preview: np.ndarray,
) -> None:
    seconds = _seconds_in_sight(twin, forecast)
    fill_expected(
        believed, twin.rated_electric_w, twin.demand, from_mps, forecast[:seconds], expected
    )
    observe_expected(believed, expected[:seconds], preview)


@kernel
def _observe_prediction(
    cars: np.ndarray,
    twin: Record,
    from_mps: float,
    forecast: np.ndarray,
    expected: np.ndarray,
    preview: np.ndarray,
) -> None:
    believed = cars[BELIEVED]
    copy_own(twin.own, twin.own, believed.chassis, believed.battery)
    _observe_forecast(believed, twin, from_mps, forecast, expected, preview)


@inlined
def read_and_observe(
    cars: np.ndarray, setups: np.ndarray, road: np.ndarray, slots: Slots, index: int
) -> None:
    """Bring one twin up to its episode's coming second, and fill in the observation."""
    episodes, routes, observations, _, _, _, twins, noises, _, forecasts, expected = slots
    believed, episode, twin = cars[BELIEVED], episodes[index], twins[index]
    twin.row, twin.end_row = episode.row, episode.end_row
    noise = noises[index, noises.shape[1] - 1 - (episode.end_row - episode.row) :]
    read_state(believed, episode.state, noise[0, SOC_ERROR], twin.state)
    read_demand(believed, twin.rated_electric_w, episode.demand, twin.demand)
    observation, forecast = observations[index], forecasts[index]
    slot = observe_present(believed, twin, setups[0].observed, routes[index], observation)
    if slot < observation.size:
        in_sight = forecast[: _seconds_in_sight(twin, forecast)]
        fill_forecast(road, twin.row, noise[1:, ACCEL_ERROR], in_sight)
        from_mps = road[min(twin.row + 1, twin.end_row), SPEED]
        _observe_forecast(believed, twin, from_mps, forecast, expected[index], observation[slot:])


@kernel
def step_misled_episodes(
    cars: np.ndarray,
    setups: np.ndarray,
    road: np.ndarray,
    slots: Slots,
    actions: np.ndarray,
    skipped: np.ndarray,
) -> int:
    """As ``step_episodes``. The ``slots`` of the ``Twins`` follow the batch's own."""
    episodes, _, _, rewards, ended, outs, twins, _, commands, _, _ = slots
    fault = first_bad_action(actions)
    if fault >= 0:
        return fault
    car, believed, setup = cars[TRUE], cars[BELIEVED], setups[0]
    for index in range(episodes.size):
        if skipped[index]:
            continue
        episode, twin, command, out = episodes[index], twins[index], commands[index], outs[index]
        before = before_acting(car, setup, road, episode, out)
        copy_own(twin.own, twin.own, believed.chassis, believed.battery)
        read_state(believed, twin.state, 0.0, twin.spare)  # deciding moves the twin's state on
        act(believed, twin, twin.demand, setup.action_kind, actions[index], command)
        apply_command(
            believed, twin.spare, twin.demand, command, car, episode.state, episode.demand, out
        )
        if setup.observed.history:
            remember(believed, twin.history, twin.demand)
        rewards[index] = after_acting(car, setup, road, episode, before, out)
        ended[index] = episode.row == episode.end_row
        read_and_observe(cars, setups, road, slots, index)
    return -1
