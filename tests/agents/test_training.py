import json
import shutil
import zipfile
from concurrent.futures import Future
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import hevbench
from agents import HybridVecEnv, ParetoCallback, load_agent, resume, train
from agents.sb3.curves import read_curve
from agents.training.checkpoints import validation_tasks
from agents.training.run_folder import load_progress
from agents.training.trainer import create_run, learn, prepare
from baselines import evaluate, reference_controller, tasks_for
from baselines.controller import cycles_met
from cycles import load_cycle
from hevenv import CHALLENGE, InputError

TINY = {
    "steps": 4096,
    "hyperparameters": {"envs": 16, "n_steps": 32, "batch_size": 256},
    "checkpoints": 2,
}
OFF_POLICY = {"envs": 16, "learning_starts": 1000, "batch_size": 128}


def gaps(folder):
    files = sorted(folder.glob("checkpoints/*/agent.json"))
    return [json.loads(file.read_text())["validation_gap_percent"] for file in files]


def events(folder):
    return EventAccumulator(str(folder), {"images": 0, "scalars": 0}).Reload()


@pytest.mark.parametrize(
    ("algo", "steps", "changes"),
    [
        ("ppo", 150_000, {"envs": 64, "n_steps": 32, "batch_size": 512}),
        ("sac", 25_000, OFF_POLICY),
        ("td3", 30_000, OFF_POLICY),
        ("dqn", 60_000, OFF_POLICY | {"target_update_interval": 1000}),
    ],
)
@pytest.mark.slow
def test_every_algorithm_learns_and_the_best_checkpoint_is_kept(
    algo, steps, changes, quick_vehicle_file, tmp_path
):
    out = tmp_path / "run"
    agent = train(
        quick_vehicle_file, algo=algo, steps=steps, hyperparameters=changes, out=out, checkpoints=2
    )
    first, *later = gaps(out)
    assert min(later) < min(first / 2, 8)
    assert agent.description.validation_gap_percent == min(later)


def test_the_same_seed_gives_the_same_weights_and_another_does_not(quick_vehicle_file, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        train(quick_vehicle_file, seed=seed, out=tmp_path / name, **TINY)
    a, b, c = (
        load_agent(tmp_path / name / "checkpoints" / f"{4096:010d}").fingerprint for name in "abc"
    )
    assert a == b != c


def test_the_weights_do_not_depend_on_torchs_threads(quick_vehicle_file, tmp_path):
    before, fingerprints = torch.get_num_threads(), set()
    for threads in (2, 1):
        torch.set_num_threads(threads)
        fingerprints.add(train(quick_vehicle_file, out=tmp_path / str(threads), **TINY).fingerprint)
        assert torch.get_num_threads() == threads
    torch.set_num_threads(before)
    assert len(fingerprints) == 1


@pytest.mark.parametrize("fails", [False, True])
def test_a_rival_that_comes_late_is_drawn_at_every_checkpoint(fails, quick_vehicle_file, tmp_path):
    settings = {"steps": 256, "hyperparameters": {"envs": 2, "batch_size": 32}}
    folder = create_run(tmp_path / "run", 4, vehicle=quick_vehicle_file, **settings)
    rival, scores = Future(), evaluate(reference_controller("sdp"), validation_tasks(folder))

    def progress(_, done, total, gap_percent):
        if done > total / 2 and not rival.done():
            rival.set_exception(MemoryError()) if fails else rival.set_result(scores)

    learn(folder, progress, rival)
    events = EventAccumulator(str(folder / "tensorboard" / "reference-sdp")).Reload()
    points = events.Scalars("0_summary/mean_gap_percent")
    assert [point.step for point in points] == [0, 64, 128, 192, 256]
    mean_percent = np.mean([score.gap_percent for score in scores])
    assert [point.value for point in points] == pytest.approx([mean_percent] * 5)


def test_a_run_holds_its_settings_curves_pictures_and_an_sb3_model(quick_vehicle_file, tmp_path):
    out = tmp_path / "run"
    agent = train(quick_vehicle_file, seed=3, out=out, **TINY)
    settings, logged = json.loads((out / "settings.json").read_text()), events(out / "tensorboard")
    assert (settings["seed"], settings["hyperparameters"]["envs"], settings["training_drives"]) == (
        3,
        16,
        True,
    )
    assert {"torch", "hevenv", "stable_baselines3"} <= set(settings["versions"])
    names = ("1_gap_percent", "2_fuel_l_per_100km", "3_life_1000_km", "4_end_soc")
    wanted = {f"{name}/alpha_{alpha}" for name in names for alpha in (0, 0.2)}
    assert wanted | {"0_summary/hypervolume_percent", "rollout/ep_rew_mean"} <= set(
        logged.Tags()["scalars"]
    )
    assert sorted(logged.Tags()["images"]) == ["against_dp/front", "against_dp/soc"]
    assert logged.Scalars("0_summary/mean_gap_percent")[-1].value == pytest.approx(
        gaps(out)[-1], rel=1e-5
    )
    assert logged.PluginTagToContent("hparams")
    observation, _ = gymnasium.make("hevenv/Prius-v0").reset(seed=0)
    assert (
        PPO.load(out / "model.zip").predict(observation, deterministic=True)[0]
        == agent.act(observation)
    ).all()


@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_an_interrupted_run_goes_on_from_its_last_checkpoint(algo, quick_vehicle_file, tmp_path):
    def interrupt(folder, done, total, gap):
        if done > 2500:
            raise KeyboardInterrupt

    out, cycle, seen = tmp_path / "run", tmp_path / "own.csv", []
    cycle.write_text("speed_mps\n0\n2\n4\n6\n4\n0\n")
    settings = TINY if algo == "ppo" else TINY | {"hyperparameters": OFF_POLICY}
    with pytest.raises(KeyboardInterrupt):
        train(
            quick_vehicle_file,
            algo=algo,
            out=out,
            cycle=[cycle, "train"],
            progress=interrupt,
            **settings,
        )
    cycle.unlink()
    agent = resume(out, lambda folder, done, total, gap: seen.append(done))
    assert (seen[0], seen[-1]) == (2048, 4096)
    assert list(agent.description.trained_on) == ["own"]
    assert list(read_curve(out / "curve.csv")) == [0, 2048, 4096]


def test_a_run_is_never_overwritten(quick_vehicle_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [train(quick_vehicle_file, **TINY).name for _ in range(2)] == ["ppo-1", "ppo-2"]
    with pytest.raises(InputError, match="--resume"):
        train(quick_vehicle_file, out="runs/ppo-1", **TINY)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algo": "a3c"}, "choose from ppo, sac, td3, dqn"),
        ({"steps": 0}, "steps must be a whole number of 1 or more"),
        ({"steps": 1000}, "steps must be over 4,096"),
        ({"seed": -1}, "seed must be"),
        ({"alpha": -1}, "0 or more"),
        ({"hyperparameters": {"gama": 0.9}}, "choose from .*gamma"),
        ({"hyperparameters": {"gamma": 9}}, "from 0 to 1"),
        ({"hyperparameters": {"net_arch": 64}}, "list of layer widths"),
        ({"hyperparameters": {"batch_size": 1}}, "refuses its hyperparameters"),
    ],
)
def test_bad_settings_are_refused_before_a_folder_is_made(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(out=tmp_path / "run", **settings)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("native", [True, False])
def test_the_callback_works_in_a_users_own_script(native, short_drive, tmp_path):
    arguments = {"action": "direct", "preview_s": 2}
    env = HybridVecEnv(2, **arguments) if native else gymnasium.make("hevenv/Prius-v0", **arguments)
    callback = ParetoCallback(100, [short_drive], [0, 0.1])
    A2C("MlpPolicy", env, tensorboard_log=str(tmp_path), verbose=1).learn(150, callback)
    assert [
        event.step for event in events(tmp_path / "A2C_1").Scalars("0_summary/mean_gap_percent")
    ] == [0, 100, 150]
    assert callback.mean_gap_percent > 0
    assert list(read_curve(tmp_path / "A2C_1/curve.csv")) == [0, 100, 150]


@pytest.mark.parametrize("native", [True, False])
def test_a_run_on_a_problem_is_drawn_over_the_baselines(native, tmp_path):
    env = HybridVecEnv(2, CHALLENGE["bus"]) if native else gymnasium.make(CHALLENGE["bus"])
    callback, tag = ParetoCallback(curve=tmp_path / "mine.csv"), "0_summary/pooled_gap_percent"
    model = A2C("MlpPolicy", env, tensorboard_log=str(tmp_path)).learn(10, callback)
    expected = hevbench.challenge(model, "bus", validation=True, jobs=1).matrix().item()
    assert read_curve(tmp_path / "mine.csv")[10] == pytest.approx(expected, rel=1e-4)
    assert events(tmp_path / "A2C_1").Scalars(tag)[-1].value == pytest.approx(expected, rel=1e-4)
    seeds = list(map(read_curve, Path(__file__).parents[2].glob("leaderboard/ppo-100k/bus/*.csv")))
    first, *_, last = events(tmp_path / "A2C_1/baseline-ppo-100k").Scalars(tag)
    assert first.step == 10_000
    assert (last.step, last.value) == (100_000, pytest.approx(np.mean([s[100_000] for s in seeds])))


def test_baselines_are_not_drawn_beside_a_run_that_is_scored_otherwise(tmp_path):
    model = A2C("MlpPolicy", HybridVecEnv(2, CHALLENGE["bus"]), tensorboard_log=str(tmp_path))
    model.learn(10, ParetoCallback(cycles=["val-bus-8"]))
    assert [each.name for each in tmp_path.glob("A2C_1/*-*")] == ["reference-sdp"]


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_a_stored_run_of_each_version_goes_on_from_its_checkpoint(version, tmp_path):
    folder = shutil.copytree(
        Path(__file__).parents[1] / f"fixtures/run-v{version}", tmp_path / "run"
    )
    seen = []
    agent = resume(folder, lambda folder, done, total, gap: seen.append(done))
    assert (seen[0], seen[-1], list(agent.description.trained_on)) == (1024, 2048, ["hop"])


def test_sac_can_tune_its_own_entropy_and_keeps_it_to_resume(quick_vehicle_file, tmp_path):
    changes = OFF_POLICY | {"ent_coef": "auto", "gradient_steps": -1}
    out = tmp_path / "run"
    train(
        quick_vehicle_file, algo="sac", steps=1100, hyperparameters=changes, out=out, checkpoints=1
    )
    _, _, model = prepare(quick_vehicle_file, algo="sac", hyperparameters=changes)
    load_progress(out, model)
    assert model.log_ent_coef.item() < 0  # it starts at 0


def test_a_run_whose_stored_cycles_are_damaged_says_so(quick_vehicle_file, tmp_path):
    out = create_run(tmp_path / "run", 1, vehicle=quick_vehicle_file, cycle="val-urban")
    (out / "cycles.npz").write_bytes((out / "cycles.npz").read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        resume(out)


def test_overwritten_weights_do_not_resume(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures/run-v1", tmp_path / "run")
    with zipfile.ZipFile(folder / "resume.pt") as archive:
        weights = max(
            (e for e in archive.infolist() if "/data/" in e.filename), key=lambda e: e.file_size
        )
        at = (folder / "resume.pt").read_bytes().index(archive.read(weights))
    with (folder / "resume.pt").open("r+b") as file:
        file.seek(at)
        file.write(b"\xff" * min(512, weights.file_size))
    with pytest.raises(InputError, match="damaged"):
        resume(folder)


def test_a_users_own_drives_choose_the_checkpoint_and_count_as_met(quick_vehicle_file, tmp_path):
    file = quick_vehicle_file.with_name("exam.csv")
    out = create_run(tmp_path / "run", 1, vehicle=quick_vehicle_file, validate=file, steps=1024,
        hyperparameters=TINY["hyperparameters"])  # fmt: skip
    own = load_cycle(file)
    file.unlink()
    agent = resume(out)
    scores = evaluate(agent, tasks_for(agent.description.loaded_vehicle(), own))
    gap_percent = np.mean([each.gap_percent for each in scores])
    assert agent.description.validation_gap_percent == pytest.approx(gap_percent)
    assert cycles_met([agent], [own]) == ["exam"]
