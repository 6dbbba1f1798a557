"""Watching the fuel/lifetime trade-off form in TensorBoard."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Figure, TensorBoardOutputFormat
from torch.utils.tensorboard import SummaryWriter

from baselines import Controller, Dp, Policy, Score, front_metrics, score, tasks_for
from baselines.figures.fronts import front_figure
from baselines.figures.traces import soc_figure
from baselines.references import reference_controller, strongest
from baselines.sb3_models import stamp_from_env
from baselines.scoring.evaluation import evaluate_under, traces_under
from baselines.scoring.pareto import curves_by_alpha
from hevcommon.errors import whole_number
from hevcommon.files import PathLike
from hevenv import Trace
from hevenv.beliefs.errors import checked_errors
from hevenv.problems import PROBLEMS, Problem
from hevenv.task import CycleLike

from .curves import CURVE_FILE, baseline_curves, read_curve, write_curve

POOLED_GAP = "0_summary/pooled_gap_percent"
TENSORBOARD_ONLY = ("stdout", "log", "json", "csv")
MOST_PICTURED = 4
GUIDE = """Each point scores the agent, without exploration noise, on validation drives.
The points are few and exact, so set **Smoothing** to 0.

- **0_summary**: start here. The gap is the extra cost over DP, the optimum: lower is better.
  Hypervolume is the share of DP's fuel/lifetime front that the agent covers: higher is better.
- **1_…** to **4_…** are the gap, the fuel, the life and the end SOC: one chart for each α, the
  weight on wear. A larger α should buy a longer life with more fuel.
- The flat lines of the run **reference-…** are the best classical controller that knows no more.
- On a problem of the challenge, the runs **baseline-…** are the pooled gaps of PPO, SAC and TD3.
  Untick those of the other class, and choose a logarithmic y-axis in the chart's menu.
- **Images**: the agent's front over DP's, and its SOC against DP's. Drag the slider to replay.
- **rollout, train**: SB3's own curves, from the noisy training episodes.
"""


def _problem_of(env: Any) -> Problem | None:
    spec = env.get_attr("spec", [0])[0]
    return next((each for each in PROBLEMS.values() if spec and spec.id == each.env_id), None)


class ParetoCallback(BaseCallback):
    """Scores the model against DP as it learns, and logs curves and pictures to TensorBoard.

    It works with any SB3 model, behind ``VecNormalize`` or not. It also notes on the model its
    action mode and the drives that it met, which its saved files then carry to the board.
    It scores under any errors of the environment. On a problem of the challenge, it takes that
    problem's validation drives, and TensorBoard also shows the baselines' curves.

    Args:
        every_steps: how many steps lie between two evaluations.
        cycles: what to drive; by default the vehicle's validation cycles.
        alphas: the weights on battery wear; by default the vehicle's grid.
        wrap: as for ``baselines.Policy``, if other wrappers change observations or actions.
        curve: the CSV file for the pooled gap at each evaluation; by default ``curve.csv`` beside
            any TensorBoard log.

    Attributes:
        scores: those of the latest evaluation.
        mean_gap_percent: their mean gap.
    """

    def __init__(
        self,
        every_steps: int = 500_000,
        cycles: Sequence[CycleLike] | None = None,
        alphas: Sequence[float] | None = None,
        wrap: Callable[[Any], Any] | None = None,
        curve: PathLike | None = None,
    ) -> None:
        super().__init__()
        self._every_steps = whole_number("every_steps", every_steps, 1)
        self._cycles, self._alphas, self._wrap = cycles, alphas, wrap
        self._curve_file = curve
        self.scores: list[Score] = []
        self.mean_gap_percent: float | None = None

    def _on_training_start(self) -> None:
        vehicle = self.training_env.get_attr("vehicle", [0])[0]
        self._errors = self.training_env.get_attr("_hevenv_errors", [0])[0]
        self._controller().check_fits(vehicle)
        problem = _problem_of(self.training_env)
        usual = problem.validation_drives if problem else vehicle.validation_cycles
        self._tasks = tasks_for(vehicle, self._cycles or usual, self._alphas)
        self._open_logs()
        if problem and self._is_scored_as_in(problem):
            for name, curve in baseline_curves(problem.name).items():
                self._write_run(
                    f"baseline-{name}", {at: {POOLED_GAP: g} for at, g in curve.items()}
                )
        stamp_from_env(self.model, {task.cycle for task in self._tasks})
        self._dp_scores = evaluate_under(self._errors, Dp(), self._tasks)
        self._rival_scores: list[Score] | None = None
        self._steps_without_rival: list[int] = []
        self._evaluated_at = self.num_timesteps = self.model.num_timesteps
        self.logger.record("how_to_read", GUIDE, exclude=TENSORBOARD_ONLY)
        self._evaluate()

    def _open_logs(self) -> None:
        """Find TensorBoard's folder, and the points of the curve that a resumed run already has."""
        outputs = self.logger.output_formats
        folders = (
            out.writer.log_dir for out in outputs if isinstance(out, TensorBoardOutputFormat)
        )
        self._log_folder: str | None = next(folders, None)
        beside_log = self._log_folder and Path(self._log_folder, CURVE_FILE)
        self._curve_path, self._curve = self._curve_file or beside_log, {}
        if self._curve_path and self.model.num_timesteps and Path(self._curve_path).is_file():
            earlier = read_curve(Path(self._curve_path))
            self._curve = {at: gap for at, gap in earlier.items() if at < self.model.num_timesteps}

    def _is_scored_as_in(self, problem: Problem) -> bool:
        """Other drives, α or settings would make the baselines' curves no fair comparison."""
        car = problem.car()
        same_tasks = self._tasks == tasks_for(car, problem.validation_drives)
        return same_tasks and self._errors == checked_errors(car, problem.errors)

    def _write_run(self, name: str, points: Mapping[int, Mapping[str, float]]) -> None:
        """As a run of its own with the same tags, which TensorBoard draws in the same charts."""
        if self._log_folder:
            with SummaryWriter(f"{self._log_folder}/{name}") as writer:
                for step, values in points.items():
                    for tag, value in values.items():
                        writer.add_scalar(tag, value, step)

    def _on_step(self) -> bool:
        due = self.num_timesteps // self._every_steps > self._evaluated_at // self._every_steps
        if due and self.num_timesteps < self.locals["total_timesteps"]:
            self._evaluate()
        return True

    def _on_training_end(self) -> None:
        self._evaluate()  # the last update comes after the last step

    def _controller(self) -> Controller:
        return Policy(self.model, wrap=self._wrap)

    def _evaluate(self) -> None:
        self._evaluated_at = self.num_timesteps
        traces = traces_under(self._errors, self._controller(), self._tasks)
        self.scores = [score(trace) for trace in traces]
        curves = self._curves(self.scores)
        self.mean_gap_percent = curves.get("0_summary/mean_gap_percent")
        for tag, value in curves.items():
            self.logger.record(tag, value)
        if self._curve_path:
            self._curve[self.num_timesteps] = curves[POOLED_GAP]
            write_curve(self._curve_path, self._curve)
        if self._log_folder:
            self._record_pictures(traces, self._draw_rival())
        self.logger.dump(self.num_timesteps)

    def _curves(self, scores: list[Score]) -> dict[str, float]:
        metrics = front_metrics(scores, self._dp_scores)
        names = (
            "pooled_gap_percent",
            "mean_gap_percent",
            "worst_gap_percent",
            "hypervolume_percent",
        )
        curves = {f"0_summary/{name}": getattr(metrics, name) for name in names}
        for alpha, values in curves_by_alpha(scores).items():
            curves |= {f"{name}/alpha_{alpha:g}": value for name, value in values.items()}
        return {tag: value for tag, value in curves.items() if value is not None}

    def _score_rival(self, name: str) -> list[Score] | None:
        """None would mean: not yet."""
        rival = reference_controller(name, self._tasks[0].vehicle)
        return evaluate_under(self._errors, rival, self._tasks)

    def _draw_rival(self) -> dict[str, list[Score]]:
        name = strongest(self._controller().knowledge)
        self._steps_without_rival.append(self.num_timesteps)
        self._rival_scores = self._rival_scores or self._score_rival(name)
        if self._rival_scores is None:
            return {}
        steps, self._steps_without_rival = self._steps_without_rival, []
        self._write_run(f"reference-{name}", dict.fromkeys(steps, self._curves(self._rival_scores)))
        return {name: self._rival_scores}

    def _record_pictures(self, traces: list[Trace], rival: dict[str, list[Score]]) -> None:
        alphas = sorted({task.alpha for task in self._tasks})
        middle_alpha = alphas[(len(alphas) - 1) // 2]
        shown = [trace for trace in traces if trace.task.alpha == middle_alpha][-MOST_PICTURED:]
        pictures = {
            "front": front_figure({"dp": self._dp_scores, "agent": self.scores} | rival, cycles=[]),
            "soc": soc_figure([{"dp": Dp().drive(trace.task), "agent": trace} for trace in shown]),
        }
        for name, picture in pictures.items():
            self.logger.record(
                f"against_dp/{name}", Figure(picture, close=False), exclude=TENSORBOARD_ONLY
            )
