"""The plant on a numba that the linker is not tested with, and with no compiler at all."""

import json
import os
import pickle
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest

from hevcommon.compiling import kernel
from hevenv.plant.interpolation import clip

DRIVE = """
import json, sys
import numpy as np
from baselines import Optimum
from cycles import Cycle
from hevenv import HybridEnv, Task

hop, figures = Cycle([0, 2, 5, 8, 10, 11, 9, 5, 0]), []
for action in ("power", "costate", "direct"):
    env = HybridEnv("prius", cycle=hop, action=action, history=True, route=True)
    env.reset(seed=0), env.action_space.seed(0)
    for _ in range(hop.duration_s):
        observation, reward, *_ = env.step(env.action_space.sample())
        figures += [*observation.tolist(), reward]
figures.append(Optimum(Task("prius", Cycle([8, 10, 9]))).ending_at(0.6).cost_usd)
figures.append(float(Task("mirai", hop).car["battery"]["log_ohm_ratio"]["values"][0]))
print(json.dumps({"figures": figures, "linked": "hevcommon.linking" in sys.modules}))
"""


def driven(before="", **variables):
    command = [sys.executable, "-c", before + DRIVE]
    return json.loads(subprocess.check_output(command, env=os.environ | variables))


@pytest.mark.slow
def test_another_numba_gives_the_same_results_without_the_linker(tmp_path):
    other = driven("import numba; numba.__version__ = '9.0.0'", NUMBA_CACHE_DIR=str(tmp_path))
    assert not other["linked"]
    np.testing.assert_allclose(other["figures"], driven()["figures"], rtol=1e-9, atol=1e-12)


@pytest.mark.slow
def test_with_the_compiler_off_a_debugger_can_step_through_the_plant():
    watch = """
import atexit, os, sys
entered = set()
sys.setprofile(lambda frame, *_: entered.add(frame.f_code.co_name))
atexit.register(lambda: {"advance", "settle", "sweep"} <= entered or os._exit(1))
"""
    interpreted = driven(watch, NUMBA_DISABLE_JIT="1")
    np.testing.assert_allclose(interpreted["figures"], driven()["figures"], rtol=1e-5, atol=1e-6)


def test_kernels_pickle():
    @kernel
    def capped(value):
        return clip(value, 0.0, 1.0)

    assert pickle.loads(pickle.dumps(clip))(5.0, 0.0, 2.0) == 2.0
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(7.0))"
    sent = cloudpickle.dumps(capped)
    assert subprocess.check_output([sys.executable, "-c", program], input=sent).strip() == b"1.0"
