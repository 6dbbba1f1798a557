"""Validating and saving a run as it goes."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path

from stable_baselines3.common.logger import HParam

from baselines import Score, tasks_for
from cycles import Cycle
from hevenv import Task
from hevenv.suites import suite_cycles
from hevenv.task import CycleLike

from ..saved.agent import Agent, load_agent, snapshot
from ..saved.description import Description
from ..saved.folders import AGENT_FILE
from ..sb3.callback import TENSORBOARD_ONLY, ParetoCallback
from ..sb3.curves import CURVE_FILE
from . import run_folder

# Called with the run's folder, the steps done, the steps in all, and the latest validation gap.
Progress = Callable[[Path, int, int, float | None], None]
# The rival reference's scores on the validation tasks, which another core is working out.
Rival = Future[list[Score]]


def _validation(about: Description, chosen: list[Cycle]) -> tuple[Sequence[CycleLike], list[float]]:
    """The validation drives, and the values of the α grid that lie in the range trained on."""
    vehicle, (low, high) = about.loaded_vehicle(), about.alpha
    alphas = [alpha for alpha in vehicle.goal.alphas if low <= alpha <= high]
    cycles = chosen or suite_cycles(vehicle, about.suite, validation=True)
    return cycles, alphas or sorted({low, high})


def validation_tasks(folder: Path) -> list[Task]:
    """What the checkpoints of the run in this folder drive."""
    about, drives, _ = run_folder.read_settings(folder)
    return tasks_for(about.loaded_vehicle(), *_validation(about, drives.validation))


class Checkpoints(ParetoCallback):
    """Saves each agent that it scores, and keeps the one of least gap at the top of the folder."""

    def __init__(
        self,
        folder: Path,
        about: Description,
        validation: list[Cycle],
        count: int,
        progress: Progress | None,
        rival: Rival | None,
    ) -> None:
        self._total_steps = about.hyperparameters["steps"]
        every_steps = math.ceil(self._total_steps / count)
        super().__init__(every_steps, *_validation(about, validation), curve=folder / CURVE_FILE)
        self._folder, self._about, self._progress, self._rival = folder, about, progress, rival
        self._best_gap_percent: float | None = None
        if (folder / AGENT_FILE).exists():
            self._best_gap_percent = load_agent(folder).description.validation_gap_percent

    def _on_training_start(self) -> None:
        settings = self._about.model_dump(include={"algo", "action", "preview_s", "seed"})
        for key, value in self._about.hyperparameters.items():
            settings[key] = str(value) if isinstance(value, list) else value
        hparams = HParam(settings, {"0_summary/mean_gap_percent": math.nan})
        self.logger.record("hparams", hparams, exclude=TENSORBOARD_ONLY)
        self._on_rollout_end()
        super()._on_training_start()

    def _on_rollout_end(self) -> None:
        if self._progress:
            done = self.model.num_timesteps
            self._progress(self._folder, done, self._total_steps, self.mean_gap_percent)

    def _score_rival(self, name: str) -> list[Score] | None:
        """The rival's scores, or None while they are not ready. Only the last checkpoint waits."""
        if self._rival and not self._rival.done() and self.num_timesteps < self._total_steps:
            return None
        if self._rival and not self._rival.exception():
            return self._rival.result()
        return super()._score_rival(name)

    def _controller(self) -> Agent:
        return snapshot(self.model, self._about, self._folder.name)

    def _evaluate(self) -> None:
        super()._evaluate()
        gap_percent, best_percent = self.mean_gap_percent, self._best_gap_percent
        reached = {"steps": self.num_timesteps, "validation_gap_percent": gap_percent}
        agent = snapshot(self.model, self._about.model_copy(update=reached), self._folder.name)
        agent.save(self._folder / "checkpoints" / f"{self.num_timesteps:010d}")
        if gap_percent is None or best_percent is None or gap_percent < best_percent:
            self._best_gap_percent = gap_percent
            agent.save(self._folder)
        run_folder.save_progress(self._folder, self.model)
