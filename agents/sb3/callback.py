"""Watching the fuel/lifetime trade-off form in TensorBoard."""

from collections.abc import Callable, Sequence
from itertools import product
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
from hevenv import Trace
from hevenv.task import CycleLike

TENSORBOARD_ONLY = ("stdout", "log", "json", "csv")
MOST_PICTURED = 4
GUIDE = """Each point scores the agent, without exploration noise, on validation drives.
The points are few and exact, so set **Smoothing** to 0.

- **0_summary**: start here. The gap is the extra cost over DP, the optimum: lower is better.
  Hypervolume is the share of DP's fuel/lifetime front that the agent covers: higher is better.
- **1_…** to **4_…** are the gap, the fuel, the life and the end SOC: one chart for each α, the
  weight on wear. A larger α should buy a longer life with more fuel.
- The flat lines of the run **reference-…** are the best classical controller that knows no more.
- **Images**: the agent's front over DP's, and its SOC against DP's. Drag the slider to replay.
- **rollout, train**: SB3's own curves, from the noisy training episodes.
"""


class ParetoCallback(BaseCallback):
    """Scores the model against DP as it learns, and logs curves and pictures to TensorBoard.

    It works with any SB3 model, behind ``VecNormalize`` or not. It also notes on the model its
    action mode and the drives that it met, which its saved files then carry to the board.
    It scores under any errors of the environment.

    Args:
        every_steps: how many steps lie between two evaluations.
        cycles: what to drive; by default the vehicle's validation cycles.
        alphas: the weights on battery wear; by default the vehicle's grid.
        wrap: as for ``baselines.Policy``, if other wrappers change observations or actions.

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
    ) -> None:
        super().__init__()
        self._every_steps = whole_number("every_steps", every_steps, 1)
        self._cycles, self._alphas, self._wrap = cycles, alphas, wrap
        self.scores: list[Score] = []
        self.mean_gap_percent: float | None = None

    def _on_training_start(self) -> None:
        vehicle = self.training_env.get_attr("vehicle", [0])[0]
        self._errors = self.training_env.get_attr("_hevenv_errors", [0])[0]
        self._controller().check_fits(vehicle)
        self._tasks = tasks_for(vehicle, self._cycles or vehicle.validation_cycles, self._alphas)
        stamp_from_env(self.model, {task.cycle for task in self._tasks})
        self._dp_scores = evaluate_under(self._errors, Dp(), self._tasks)
        self._rival_scores: list[Score] | None = None
        self._steps_without_rival: list[int] = []
        self._evaluated_at = self.num_timesteps = self.model.num_timesteps
        self.logger.record("how_to_read", GUIDE, exclude=TENSORBOARD_ONLY)
        self._evaluate()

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
        """As a run of its own with the same tags, which TensorBoard draws in the same charts."""
        name = strongest(self._controller().knowledge)
        self._steps_without_rival.append(self.num_timesteps)
        self._rival_scores = self._rival_scores or self._score_rival(name)
        if self._rival_scores is None:
            return {}
        steps, self._steps_without_rival = self._steps_without_rival, []
        for output in self.logger.output_formats:
            if isinstance(output, TensorBoardOutputFormat):
                with SummaryWriter(f"{output.writer.log_dir}/reference-{name}") as writer:
                    for step, point in product(steps, self._curves(self._rival_scores).items()):
                        writer.add_scalar(*point, step)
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
