"""The controller made from a function, an SB3 model or an ONNX file."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any, cast

import gymnasium
import numpy as np

from baselines import sb3_models
from baselines.causal import Decider, Loop, Trip
from baselines.controller import Controller
from baselines.knowledge import knowledge_of, with_distance
from baselines.onnx_network import OnnxNetwork, is_onnx_file
from baselines.sb3_models import SETTINGS
from cycles import Cycle, load_cycles
from cycles.overlap import drive_marks
from hevcommon.compiling import timed
from hevcommon.errors import InputError
from hevenv import Task, Trace, Vehicle
from hevenv.beliefs.belief import Belief
from hevenv.beliefs.readings import Readings
from hevenv.envs.actions import action_names
from hevenv.envs.observation import View
from hevenv.envs.outside import OutsideEpisode
from hevenv.envs.rollout import roll_out
from hevenv.envs.task_env import TaskEnv
from hevenv.plant.records import Record
from hevenv.task import CycleLike


def _same_space(one: Any, other: Any) -> bool:
    """Equal but for the precision of their numbers."""
    if not all(isinstance(each, gymnasium.spaces.Box) for each in (one, other)):
        return bool(one == other)
    return one.shape == other.shape and np.allclose([one.low, one.high], [other.low, other.high])


def _own_settings(source: Any) -> dict[str, Any]:
    """A policy may use these names for other things, such as a list called ``history``."""
    found = {key: getattr(source, key, None) for key in SETTINGS}
    flags = ("history", "route")
    return {
        key: value
        for key, value in found.items()
        if value is not None and (key not in flags or isinstance(value, bool))
    }


def stated_settings(policy: Any) -> dict[str, Any]:
    """What a function or a model itself says of its action mode and its observation."""
    owner = getattr(policy, "__self__", None)  # of a method, such as an agent's act
    stated = _own_settings(owner) | _own_settings(policy)
    if hasattr(policy, "predict"):
        stated = getattr(policy, sb3_models.STAMP, {}).get("settings", {}) | stated
        # A loaded model may have been handed any environment that has its spaces.
        if sb3_models.has_own_env(policy) and sb3_models.has_stepped(policy):
            stated |= sb3_models.env_settings(policy.env)
    return stated


class Policy(Controller):
    """A function from observation to action, an SB3 model or an ONNX file, as a controller.

    Args:
        policy: a callable, a saved agent, an ONNX file, or an object with an SB3-style
            ``predict``. If it has a ``reset`` method, that is called before each drive.
        name: its row on the board; by default the function's name.
        action, preview_s, history, route, route_error: the environment's arguments that it expects.
            By default they are its attributes of those names, or those that a model learnt with.
            Failing that, the action mode is assumed, and the scores say so.
        batched: the function takes a row of observations for each of several tasks. Otherwise it
            drives one task at a time, from start to end.
        wrap: a function that puts a plain environment behind the wrappers that the policy learnt
            with. It returns a Gymnasium environment, or an SB3 ``VecEnv`` of one.
        trained_on: the fixed cycles that it was trained, tuned or chosen on; ``[]`` for none.
    """

    def __init__(
        self,
        policy: Any,
        *,
        name: str | None = None,
        action: str | None = None,
        preview_s: int | None = None,
        history: bool | None = None,
        route: bool | None = None,
        route_error: float | None = None,
        batched: bool = False,
        wrap: Callable[[gymnasium.Env], Any] | None = None,
        trained_on: CycleLike | Sequence[CycleLike] | None = None,
    ) -> None:
        if isinstance(policy, Controller) and hasattr(policy, "act"):  # a saved agent
            policy, name = policy.act, name or policy.name
        if is_onnx_file(policy):
            policy = OnnxNetwork(policy)
        if isinstance(policy, OnnxNetwork):
            batched = policy.takes_batches
        if not (callable(policy) or hasattr(policy, "predict")):
            raise InputError(f"{policy!r:.60} is no function and has no predict method")
        self._normaliser: Any = None
        self._memory: dict[str, Any] = {}
        self._policy, self._batched = policy, batched or hasattr(policy, "predict")
        self._wrap = wrap
        self.name = name or getattr(policy, "__name__", type(policy).__name__)
        given = dict(zip(SETTINGS, (action, preview_s, history, route, route_error), strict=True))
        known = stated_settings(policy) | {k: each for k, each in given.items() if each is not None}
        if isinstance(owner := getattr(policy, "__self__", None), Controller):
            self.trained_on, self._drive_marks = owner.trained_on, owner._drive_marks
            self._learnt = owner._learnt
        self._action_assumed = "action" not in known
        guessed = self._read_model(policy) if hasattr(policy, "predict") else {}
        settings: dict[str, Any] = {"action": "power"} | guessed | known
        self.action, view = settings.pop("action"), View(**settings)
        vars(self).update(asdict(view))  # each option is an attribute
        if isinstance(policy, OnnxNetwork):
            self._read_network(policy)
        if trained_on is not None:
            self._note_training([] if trained_on in ([], ()) else load_cycles(trained_on))
        if not self._drives_itself():  # otherwise it is handed the task, and its own label stands
            self.knowledge = knowledge_of(view)

    def _drives_itself(self) -> bool:
        """Whether a subclass overrides the driving, and so is handed the whole task."""
        return (type(self).drive, type(self).drive_all) != (Controller.drive, Policy.drive_all)

    def _reads_the_task(self) -> bool:
        return self._wrap is not None or self._drives_itself()

    @property
    def _view(self) -> View:
        return View.of(self)

    def _note_training(self, cycles: list[Cycle]) -> None:
        self.trained_on = frozenset({*self.trained_on, *(cycle.fingerprint for cycle in cycles)})
        self._drive_marks |= drive_marks(cycles)

    def _read_network(self, network: OnnxNetwork) -> None:
        if network.metadata.drive_marks is not None:
            self.trained_on = frozenset()
            self._drive_marks = frozenset(network.metadata.drive_marks)
        if not self._reads_the_task():  # wrappers and subclasses have a say in the actions too
            self.fingerprint = f"{network.digest} {self.action} {self._action_assumed} {self._view}"

    def _read_model(self, model: Any) -> dict[str, Any]:
        """Note an SB3 model's training, keep the part that acts, and guess at its settings."""
        guessed = {}
        if stamped := getattr(model, sb3_models.STAMP, None):
            self.trained_on, self._drive_marks = frozenset(), frozenset(stamped["drive_marks"])
        if sb3_models.has_own_env(model):
            if not self._wrap:
                sb3_models.check_wrappers(model.env)
            guessed = sb3_models.env_settings(model.env)
            if sb3_models.has_stepped(model):
                self._note_training(sb3_models.env_cycles(model.env))
            self._normaliser = model.get_vec_normalize_env()
        elif hasattr(model, "policy") and self._action_assumed:
            raise InputError(
                "a loaded SB3 model does not know its action mode; give --action, or in Python "
                "Policy(model, action=…)"
            )
        on_policy = hasattr(model, "rollout_buffer")  # the others always keep a raw observation
        normalised = on_policy and getattr(model, "_last_original_obs", None) is not None
        if normalised and not (self._normaliser or self._wrap):
            warnings.warn(
                "the model learnt behind VecNormalize, and is scored on raw observations; if those "
                "were normalised, load it with env=VecNormalize.load(statistics, env)",
                stacklevel=3,
            )
        self._policy = getattr(model, "policy", model)
        return guessed

    def knowledge_on(self, vehicle: Vehicle) -> str:
        """Internal: a plug-in's observation holds the distance left."""
        return with_distance(self.knowledge, vehicle)

    def _wrapped(self, plain: TaskEnv) -> Any:
        env = self._wrap(plain) if self._wrap else plain
        if not isinstance(env, gymnasium.Env) and getattr(env, "num_envs", None) != 1:
            raise InputError(f"wrap must return the one environment, wrapped, not {env!r:.60}")
        return env

    def check_fits(self, vehicle: Vehicle) -> None:
        env = self._wrapped(TaskEnv(Task(vehicle, Cycle([0, 0])), self.action, self._view))
        if isinstance(self._policy, OnnxNetwork) and not self._wrap:
            self._policy.check_fits(self._view.names(vehicle), action_names(vehicle, self.action))
        sb3_models.warn_of_unsettled_statistics(env)
        if sb3_models.takes_masks(self._policy):
            sb3_models.check_has_masks(env, self.name)
        for what in ("observation", "action"):
            given = getattr(env, f"{what}_space")
            own = getattr(self._policy, f"{what}_space", given)
            if not _same_space(own, given):
                raise InputError(
                    f"{self.name} has {what}s of shape {own.shape} in {own!s:.50}, and "
                    f"{vehicle.name} has {given!s:.50}; set the vehicle, action and observation "
                    "that it learnt with (--action, --preview-s, --history, --route), and "
                    f"if it had wrappers, {sb3_models.FIX}"
                )

    def _details(self, task: Task) -> dict[str, Any]:
        return {"action_assumed": True} if self._action_assumed else {}

    def _act(self, observations: Any, **masks: Any) -> Any:
        if hasattr(self._policy, "predict"):
            further = self._memory | masks
            actions, state = self._policy.predict(observations, deterministic=True, **further)
            self._memory = {} if state is None else {"state": state}  # a recurrent model's
            return actions
        return self._policy(observations if self._batched else observations[0])

    def _act_on_raw(self, observations: Any, **masks: Any) -> Any:
        if self._normaliser:
            observations = self._normaliser.normalize_obs(observations)
        return self._act(observations, **masks)

    def _start(self) -> None:
        getattr(self._policy, "reset", lambda: None)()
        self._memory = {}

    def decider(self, trip: Trip) -> Decider:
        """Internal: its loops run one second at a time. Scores use an environment's batch."""
        self._start()
        episode = OutsideEpisode(trip.task, self.action, self._view, trip.distance_m, trip.route)

        def decide(_car: Record, state: Record, *arrays: np.ndarray) -> None:
            *reading, steps = arrays
            episode.decide(self._act_on_raw(episode.observe(state, Readings(*reading))), steps)

        return lambda readings: Loop(decide, (), cast(tuple[np.ndarray, ...], readings))

    def driven_env(self, task: Task, belief: Belief | None = None) -> TaskEnv:
        """Internal: an environment in which it has driven the task, behind its wrappers."""
        self._start()
        plain = TaskEnv(task, self.action, self._view, self._map_seed, belief)
        env = self._wrapped(plain)
        single = isinstance(env, gymnasium.Env)
        normalises = not single and hasattr(env, "normalize_obs")
        act = self._act if normalises else self._act_on_raw
        observation = env.reset(seed=0)[0] if single else env.reset()
        is_masked = sb3_models.takes_masks(self._policy)
        while not plain.finished:
            masks = {sb3_models.MASKS: sb3_models.action_masks(env)} if is_masked else {}
            actions = act(np.asarray(observation)[np.newaxis] if single else observation, **masks)
            actions = actions if self._batched else np.asarray([actions])
            observation = env.step(actions[0] if single else actions)[0]
        return plain

    def _runs(self, tasks: list[Task], belief: Belief | None) -> list[np.ndarray]:
        """The steps of each task's run."""
        if self._wrap:
            return [self.driven_env(task, belief).steps for task in tasks]
        self._start()
        return roll_out(tasks, self._act_on_raw, self.action, self._view, self._map_seed, belief)

    def drive_all(self, tasks: Sequence[Task]) -> list[Trace]:
        return self.drive_believing(tasks, None)

    def drive_believing(self, tasks: Sequence[Task], belief: Belief | None) -> list[Trace]:
        """Internal: drive true tasks, with this belief about each."""
        traces: list[Trace] = []
        for vehicle, same_car in groupby(tasks, lambda task: task.vehicle):
            self.check_fits(vehicle)  # which also builds its tables, outside the time
            batch = list(same_car)
            for group in [batch] if self._batched and not self._wrap else [[t] for t in batch]:
                runs, solve_s = timed(self._runs, group, belief)
                for task, steps in zip(group, runs, strict=True):
                    details = self._details(belief.task(task) if belief else task)
                    traces.append(Trace(task, steps, solve_s / len(group), details))
        return traces
