import os

import numpy as np
import pytest

from cycles import Cycle, load_cycle
from hevcommon.cores import tune_own_process
from hevenv import load_vehicle

# Two workers whose torch threads spin on both cores slow each other several times over.
tune_own_process()
os.environ.pop("COLUMNS", None)  # readline exports it to the workers, and tables would wrap
for forcing_colour in ("GITHUB_ACTIONS", "FORCE_COLOR", "PY_COLORS"):  # as Typer reads them
    os.environ.pop(forcing_colour, None)

PETROL_CARS = ("prius", "multimode", "plugin", "ioniq")
ENGINE_CARS = (*PETROL_CARS, "bus")
VEHICLES = (*ENGINE_CARS, "mirai")
AGEING_MODELS = ("throughput", "sei", "arrhenius")

# For tests that switch an engine or price petrol. The fuel cell's own tests have their like.
engine_cars_only = pytest.mark.parametrize("vehicle", ENGINE_CARS, indirect=True)
any_engine_car, any_petrol_car = (
    pytest.mark.parametrize(
        "any_vehicle",
        [(name, model) for name in names for model in AGEING_MODELS],
        ids="-".join,
        indirect=True,
    )
    for names in (ENGINE_CARS, PETROL_CARS)
)


def slow(*values):
    """Cases of a test that only `pytest -m slow` takes."""
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """DP's stored answers start empty and are shared by the workers; the user's stay untouched."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    os.environ["HEVENV_CACHE_DIR"] = str(shared / "cache")


@pytest.fixture(params=VEHICLES)
def vehicle(request):
    return load_vehicle(request.param)


@pytest.fixture(
    params=[(name, model) for name in VEHICLES for model in AGEING_MODELS], ids="-".join
)
def any_vehicle(request):
    """Every vehicle with every ageing model."""
    name, model = request.param
    return load_vehicle(name, {"ageing.model": model})


@pytest.fixture(params=("power", "costate", "direct"))
def action(request):
    return request.param


@pytest.fixture(scope="session")
def short_drive():
    """Four minutes of hard and fast driving, from rest to rest."""
    speed_mps = load_cycle("val-hard-fast").speed_mps[:220]
    return Cycle(np.r_[speed_mps, np.linspace(speed_mps[-1], 0, 20)[1:], 0], name="short")


@pytest.fixture
def quick_vehicle_file(tmp_path):
    """A Prius whose validation and test sets are one short drive each, at two weights."""
    for name, source in (("check", "val-suburban"), ("exam", "val-urban")):
        speeds = "\n".join(map(str, load_cycle(source).speed_mps[:300]))
        (tmp_path / f"{name}.csv").write_text(f"speed_mps\n{speeds}\n")
    path = tmp_path / "quick.toml"
    path.write_text(
        'format_version = 1\nextends = "prius"\n[goal]\nalphas = [0, 0.2]\n'
        'validation_cycles = ["check.csv"]\ntest_cycles = ["exam.csv"]\n'
        "training_duration_s = [100, 200]\n"
    )
    return path


@pytest.fixture
def imitation_gap(tmp_path):
    """The validation gap, in percent, of a brief warm start from sdp."""
    import agents

    def gap_percent(name, action, alpha, **changes):
        agent = agents.train(
            load_vehicle(name, {"goal.validation_cycles": ["val-suburban"]}), action=action,
            alpha=alpha, warm_start="sdp", steps=1024, checkpoints=1, out=tmp_path / "run",
            hyperparameters={"envs": 16, "batch_size": 256, **changes},
        )  # fmt: skip
        return agent.description.validation_gap_percent

    return gap_percent
