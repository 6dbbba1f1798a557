"""Reference controllers, and the scores that set any controller against them."""

from pkgutil import extend_path

from baselines.controller import Controller
from baselines.dp.optimum import Optimum
from baselines.dp.store import Dp
from baselines.policy import Policy
from baselines.references import controller_names, reference_controller
from baselines.scoring.evaluation import evaluate, tasks_for
from baselines.scoring.pareto import FrontMetrics, front_metrics
from baselines.scoring.pareto_wrapper import WithParetoFront
from baselines.scoring.score import Score, score

__all__ = [
    "Controller",
    "Dp",
    "FrontMetrics",
    "Optimum",
    "Policy",
    "Score",
    "WithParetoFront",
    "controller_names",
    "evaluate",
    "front_metrics",
    "reference_controller",
    "score",
    "tasks_for",
]

# A researcher's own folder of this name, if it has no __init__.py, stays importable.
__path__ = extend_path(__path__, __name__)
