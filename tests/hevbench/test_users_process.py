"""Using hevenv changes nothing for the rest of the user's program."""

import subprocess
import sys

PROGRAM = """
import gc, logging, multiprocessing, os, random, signal, sys, threading, warnings

# These libraries set some of the state below as they load, which is not ours to undo.
import cvxpy, gymnasium, matplotlib, minari, numba, numpy as np, stable_baselines3, torch
import loky, plotly.offline, scipy.stats, torch._dynamo, torch.utils.tensorboard
from numba.core import event
from numba.experimental import jitclass

multiprocessing.current_process().daemon = True


def state():
    return {
        "environment": dict(os.environ),
        "path": list(sys.path),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "generators": repr((random.getstate(), np.random.get_state())),
        "torch": (torch.get_num_threads(), torch.get_rng_state().tolist()),
        "numpy": np.geterr(),
        "listeners": {kind: len(own) for kind, own in event._registered.items() if own},
        "numba": numba.config.CACHE_DIR,
        "style": {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"},
        "warnings": (list(warnings.filters), warnings.showwarning),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "signals": [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        "hooks": (sys.excepthook, threading.excepthook, sys.stdout, sys.stderr),
        "daemon": multiprocessing.current_process().daemon,
    }


before = state()
import agents, hevbench

gymnasium.make("hevenv:hevenv/Prius-v0").reset()
car, tuned = sys.argv[1], {"envs": 1, "batch_size": 32}
agents.train(car, steps=64, checkpoints=1, hyperparameters=tuned, out="run")
hevbench.board(car, ["run", "own:coast"], alphas=[0], out="board", jobs=2, cache="cells")
hevbench.dataset("datasets", car, "rule", episodes=1)


@jitclass([("value", numba.float64)])
class Own:
    def __init__(self):
        self.value = 1.5


print(Own().value, [key for key, value in state().items() if value != before[key]])
"""


def test_training_scoring_and_recording_leave_the_process_as_it_was(quick_vehicle_file, tmp_path):
    (tmp_path / "own.py").write_text("def coast(observation): return [1, 0]")
    command = [sys.executable, "-P", "-c", PROGRAM, quick_vehicle_file]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "1.5 []\n"
