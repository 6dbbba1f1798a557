"""The Gymnasium environment, for one car."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from hevcommon.errors import InputError
from hevenv.beliefs.errors import NO_ERRORS, ErrorsLike, Predictor, checked_errors
from hevenv.envs.conditions import Draw, NumberOrRange
from hevenv.envs.drives import TRAINING_DRIVES
from hevenv.envs.episodes import (
    NO_EPISODE,
    RENDERING,
    Episodes,
    OnEpisodes,
    checked_render_mode,
    refuse_misspelt,
)
from hevenv.envs.observation import View
from hevenv.envs.plain_spec import PlainSpec
from hevenv.envs.shaping import TRUE_REWARD
from hevenv.envs.vector_reward import latest_reward_vectors, reward_box
from hevenv.task import DEFAULT_ALPHA, CycleLike, Task
from hevenv.vehicles.loading import VehicleLike, load_vehicle


class Snapshot(NamedTuple):
    """What ``HybridEnv.snapshot`` returns, and ``restore`` takes."""

    needs: dict[str, Any]  # what an environment must share with the one that took it
    draw: Draw
    episode: bytes  # its EPISODE record
    observation: np.ndarray
    drawn: list[tuple[Any, ...]]  # its steps so far, if they are kept for rendering
    twin: bytes = b""  # with errors, the EPISODE record that its controller believes in


class HybridEnv(OnEpisodes, gymnasium.Env[np.ndarray, Any]):
    """Energy management of a hybrid car: each second, split the driver's demand between the engine,
    or the fuel cell, and the battery, for the least cost of fuel and wear.

    ## Observation
    Float32, clipped to ±5. ``observation_names`` lists the entries.

    - ``speed``, ``acceleration``, ``demand``: of the coming second, over 30 m/s, 2 m/s² and 30 kW.
    - ``soc``: the state of charge less the vehicle's starting one, over half its window.
    - ``engine_on``: 0 or 1. On a fuel cell it is ``stack_power``, the last second's, over 30 kW.
    - ``alpha``: α / (α + the middle of the vehicle's α grid).
    - ``time_left``: t / (t + 300 s).
    - ``distance_left``: over 50 km; only on a plug-in.
    - ``temperature``: the battery's (T − 308 K) / 15 K; only where its heat is modelled.
    - ``engine_coldness``: how far it is below its thermostat, over 65 K; only with a warm-up.
    - ``mode``: the last second's, from 0 to 1; only where a change of mode has a price.
    - ``gear``: the last second's, from 0 for first to 1 for top; only with a gearbox.
    - ``speed_over_N_s`` and the like: with ``history``, ten running means of the drive so far.
    - ``speed_to_N_km``, ``grade_to_N_km`` and three totals: with ``route``, the map ahead.
    - ``demand_in_N_s``: one for each second of preview.

    ## Action
    Float32, from −1 to 1. ``action_names`` lists the entries. The plant moves any action to the
    nearest feasible one.

    - ``"power"``: the engine runs if ``engine`` is positive, and the battery gives a·|a| times its
      rating for a ``battery_power`` of a.
    - ``"engine"``: the engine is off for an ``engine_power`` of 0 or less, and otherwise gives that
      share of its peak power.
    - ``"costate"``: ``price`` moves the price of charge, and ``engine_bias`` the value of a running
      engine. The plant picks the cheapest operating point at those prices.
    - ``"discrete"``: one of 22 numbers, each a ``"power"`` action: the engine is off for the first
      11 and on for the rest, and the battery's power rises within each half.
    - ``"direct"``: the engine's state, speed and torque, the share of friction braking, and on the
      multi-mode car the mode and the machines' shares.

    Where a change of mode has a price, ``mode`` follows ``engine``, ``mode_bias`` follows
    ``engine_bias``, and there are 44 discrete actions. With a gearbox, ``gear`` and ``gear_bias``
    stand there, and there are 66: ``gear`` shifts down below −⅓, and up from ⅓.

    On a fuel-cell car, ``"power"``, ``"engine"`` and ``"direct"`` have one entry: a ``stack_power``
    of a asks for ((a + 1) / 2)² of the stack's peak. ``"discrete"`` has 14 of those. ``"costate"``
    has ``price`` and ``stack_bias``, by which a change of power counts in full at −1, and not at
    all at 1.

    ## Reward
    In tenths of a cent: minus the cost of fuel, of α times the battery's and any stack's life used
    and of any shortfall, and minus a price on the charge used. The last step also pays for a
    hybrid's drift from its starting charge, or returns the price of a plug-in's. ``info`` holds the
    parts. On a large vehicle, the reward and the observed powers are divided by its ``goal.size``.

    ## Start
    The engine is off or the stack idles, the charge is the vehicle's starting one, and the battery,
    like an engine that warms up, is as warm as the air. The drive, α and the air's temperature are
    drawn at each reset.

    ``reset`` takes the options ``cycle``, ``alpha``, ``soc_start`` and ``ambient_k`` for one
    episode. Setting an attribute of one of those names changes all later episodes.

    ## End
    The episode terminates with the drive, and is never truncated.

    ## Credits
    The cars follow Anselma et al. 2020, Ma et al. 2017 and Kim et al. 2020.

    Args:
        vehicle: ``"prius"``, ``"multimode"``, ``"plugin"``, ``"prius-2010"``, ``"ioniq"``,
            ``"mirai"``, ``"bus"``, a TOML file or a ``Vehicle``. A dict in its place holds
            arguments by name, as RLlib passes them.
        cycle: a name, file, folder or ``Cycle``, a list of these, or ``"varied"``, ``"everyday"``
            or ``"bus"`` for a new random drive each episode. ``"train"`` gives the vehicle's own
            training drives.
        alpha: the weight on wear: a number, or a range (low, high).
        action: ``"power"``, ``"engine"``, ``"costate"``, ``"direct"`` or ``"discrete"``.
        preview_s: seconds of coming demand in the observation.
        ambient_k: the air's temperature: a number or a range. By default the vehicle's.
        settings: changes to the vehicle by dotted key, such as ``{"chassis.mass_kg": 1700}``.
        history: observe a summary of the drive so far.
        route: observe the route map, which has the mean speed and grade of each 500 m.
        route_error: the standard deviation of the logarithm of each mapped speed's error.
        soc_start: the starting charge: a number or a range. The target stays the vehicle's.
        randomise: ranges by dotted key, drawn for each episode: any ``chassis`` setting,
            ``battery.age`` and ``battery.cell_ohm``.
        numeric_info: leave the cycle's name out of ``info``, and give the same keys at a reset as
            at a step.
        reward: ``"cost"``, or ``"shaped"`` for one that is far easier to learn from. ``info`` and
            scores keep the true cost.
        vector_reward: return (the reward without wear, minus the cost of wear at α = 1), as
            MO-Gymnasium expects.
        render_mode: ``"rgb_array"`` draws the episode so far.
        errors: make the controller's knowledge wrong: ``"low"``, ``"high"``, or a dict with any of
            ``payload``, ``accessories_w_per_kg``, ``battery_age``, ``soc_bias``, ``soc_drift``,
            ``forecast_mps``, ``route``, ``model`` and ``level``. The observation and the meaning of
            an action are then those of the believed car. The reward and ``info`` stay true.
        forecast: a function ``f(past_speeds_mps, seconds)`` that returns the coming speeds, whose
            demand takes the place of the preview.
        misspelt: any other argument is refused, with a list of the right ones.
    """

    metadata = RENDERING
    spec = PlainSpec()

    def __init__(
        self,
        vehicle: VehicleLike = "prius",
        *,
        cycle: CycleLike | Sequence[CycleLike] = TRAINING_DRIVES,
        alpha: NumberOrRange = DEFAULT_ALPHA,
        action: str = "power",
        preview_s: int = 0,
        ambient_k: NumberOrRange | None = None,
        settings: Mapping[str, Any] | None = None,
        history: bool = False,
        route: bool = False,
        route_error: float = 0.0,
        soc_start: NumberOrRange | None = None,
        randomise: Mapping[str, NumberOrRange] | None = None,
        numeric_info: bool = False,
        reward: str = TRUE_REWARD,
        vector_reward: bool = False,
        render_mode: str | None = None,
        errors: ErrorsLike = None,
        forecast: Predictor | None = None,
        **misspelt: Any,
    ) -> None:
        refuse_misspelt(misspelt, HybridEnv)
        if isinstance(vehicle, Mapping) and "format_version" not in vehicle:  # as RLlib calls it
            others = {key: value for key, value in locals().items() if key in _KEYWORDS}
            HybridEnv.__init__(self, **others | dict(vehicle))
            return
        car, view = load_vehicle(vehicle, settings), View(preview_s, history, route, route_error)
        given = {"cycle": cycle, "alpha": alpha, "soc_start": soc_start, "ambient_k": ambient_k}
        wrong = checked_errors(car, errors, forecast)
        batch = Episodes(1, car, action, view, given, randomise, numeric_info, wrong)
        self._use_batch(batch, reward, vector_reward)
        self.render_mode = checked_render_mode(render_mode)
        self.observation_space, self.action_space = self._batch.spaces
        self._vector_reward = vector_reward
        if vector_reward:
            self.reward_space, self.reward_dim = reward_box(), 2
        self._ended = True
        self._running: Draw | None = None
        self._drawn: list[tuple[Any, ...]] = []

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        conditions = self._batch.conditions.changed(options or {})
        super().reset(seed=seed)
        return self._begin(conditions.draw(self.np_random))

    def _begin(self, draw: Draw) -> tuple[np.ndarray, dict[str, Any]]:
        info = self._batch.load(0, draw)
        self._running, self._ended, self._drawn = draw, False, []
        return self._batch.observations[0].copy(), info

    def step(self, action: ArrayLike) -> tuple[np.ndarray, Any, bool, bool, dict[str, Any]]:
        if self._ended:
            raise gymnasium.error.ResetNeeded(NO_EPISODE)
        batch = self._batch
        batch.step(action)
        self._ended, values = batch.ended.item(0), batch.steps.item(0)
        if self.render_mode:
            self._drawn.append(values)
        reward = latest_reward_vectors(batch)[0] if self._vector_reward else batch.rewards.item(0)
        return batch.observations[0].copy(), reward, self._ended, False, batch.step_info(0, values)

    def _draw(self) -> Draw:
        if self._running is None:
            raise gymnasium.error.ResetNeeded(NO_EPISODE)
        return self._running

    @property
    def task(self) -> Task | None:
        """The running episode from its start, with the drive, weather and true car that it drew."""
        return self._batch.task(0)

    def snapshot(self) -> Snapshot:
        """The running episode as it is now. It holds no state of any wrapper."""
        batch = self._batch
        seen = batch.observations[0].copy()
        episode = batch.episodes.tobytes()
        twin = batch.twins.episodes.tobytes() if batch.twins else b""
        return Snapshot(batch.snapshot_needs, self._draw(), episode, seen, self._drawn.copy(), twin)

    def restore(self, snapshot: Snapshot) -> np.ndarray:
        """Go back to a ``snapshot``, also of an earlier episode, and return its observation."""
        batch = self._batch
        if not isinstance(snapshot, Snapshot):
            raise InputError(f"restore takes what snapshot() returned, not {snapshot!r:.40}")
        if snapshot.needs is not batch.snapshot_needs:
            for name, own in batch.snapshot_needs.items():
                if snapshot.needs.get(name, NO_ERRORS) != own:  # an older one names no errors
                    raise InputError(
                        f"the snapshot is of an environment with another {name}; restore it in "
                        "one with the same vehicle, settings, randomise, errors and observation"
                    )
        if snapshot.draw is not self._running:
            self._begin(snapshot.draw)
        episodes = batch.episodes
        end_row = episodes["end_row"].item()
        episodes.view(np.uint8).data[:] = snapshot.episode
        if batch.twins:
            batch.twins.episodes.view(np.uint8).data[:] = snapshot.twin
        if moved := end_row - episodes["end_row"].item():  # its drive now lies in other rows
            episodes["row"] += moved
            episodes["end_row"] += moved
        batch.ended[0] = self._ended = episodes["row"].item() == end_row
        batch.observations[0], self._drawn = snapshot.observation, snapshot.drawn.copy()
        return snapshot.observation.copy()

    def fixed_task(self) -> Task:
        """Internal: the task at the lowest α, if all else is the same in every episode."""
        _, ranges, errors, (cycles, kinds), alpha, soc, ambient_k = self._batch.conditions
        if errors.hides_a_change:
            raise InputError(
                "a Pareto front needs one fixed car; drop the errors that hide a change"
            )
        if ranges or kinds or len(cycles) > 1 or np.ptp([soc, ambient_k], axis=1).any():
            raise InputError("a Pareto front needs one fixed drive; pass one cycle, such as 'udds'")
        vehicle = load_vehicle(self.vehicle, {"thermal.ambient_k": ambient_k[0]})
        return Task(vehicle, cycles[0], alpha[0], soc[0], vehicle.battery.soc_start)

    def render(self) -> Any:
        return self._batch.picture(0, self._drawn) if self.render_mode else None


_KEYWORDS = set(inspect.signature(HybridEnv).parameters) - {"vehicle", "misspelt"}
