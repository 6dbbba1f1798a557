import gymnasium
import numpy as np
import pytest

from agents import HybridVecEnv
from cycles import Cycle
from hevenv import HybridEnv, HybridVectorEnv, InputError, Task, Trace, load_vehicle
from hevenv.beliefs.belief import ACCEL_ERROR, SOC_ERROR, drawn, posed
from hevenv.beliefs.errors import checked_errors
from hevenv.envs.actions import action_names
from hevenv.envs.observation import View
from hevenv.envs.rollout import roll_out
from hevenv.plant.records import STEP

EVERYTHING = {"errors": "high", "preview_s": 4, "history": True, "route": True, "alpha": (0, 0.3)}
STEADY = Cycle(np.r_[np.linspace(0, 15, 16), np.full(200, 15.0)])


def driven(env, seed=0, steps=10**6, policy=None):
    """The observations, the rewards and the steps of an episode with random actions."""
    observations, rewards, infos = [env.reset(seed=seed)[0]], [], []
    env.action_space.seed(1)
    while len(rewards) < steps:
        observation, reward, ended, _, info = env.step(policy or env.action_space.sample())
        observations.append(observation), rewards.append(reward), infos.append(info)
        if ended:
            break
    return (
        np.array(observations),
        np.array(rewards),
        np.array([tuple(i.values()) for i in infos], STEP),
    )


def test_the_draws_have_the_stated_sizes():
    car = load_vehicle("prius")
    draws = [drawn(car, checked_errors(car, "high"), seed) for seed in range(1500)]
    hidden = np.array(
        [
            (
                true.chassis.mass_kg / car.chassis.mass_kg - 1,
                (true.chassis.accessories_w - car.chassis.accessories_w) / car.chassis.mass_kg,
                true.battery.age,
            )
            for true, _ in draws
        ]
    )
    np.testing.assert_allclose(hidden.max(axis=0), [0.2, 1, 1], rtol=0.01)
    np.testing.assert_allclose(hidden.mean(axis=0), [0.1, 0.5, 0.5], rtol=0.05)
    noise = np.array([belief.noise(300) for _, belief in draws])
    soc, accel = noise[..., SOC_ERROR], noise[..., ACCEL_ERROR]
    assert soc[:, [0, -1]].std(axis=0) == pytest.approx(np.hypot(0.05, 0.03), rel=0.06)
    assert (soc[:, -1] - soc[:, 0]).std() == pytest.approx(0.03 * (2 - 2 / np.e) ** 0.5, rel=0.06)
    assert accel[:, 50:60].sum(axis=1).std() == pytest.approx(2.5, rel=0.06)
    assert np.corrcoef(accel[:, 1:].ravel(), accel[:, :-1].ravel())[0, 1] == pytest.approx(
        0.8, 0.01
    )


def test_a_scores_draw_does_not_depend_on_how_a_processor_rounded_the_drive():
    car = load_vehicle("prius")
    errors, speeds_mps = checked_errors(car, "high"), 10 * np.sin(np.linspace(0, 3, 200))
    own, last_digit_off, another = (
        posed(Task(car, Cycle(speeds_mps * factor)), errors)[1].seed
        for factor in (1, 1 + 1e-15, 1.01)
    )
    assert own == last_digit_off != another


def test_a_seed_gives_the_same_drives_with_and_without_errors():
    plain, wrong = (HybridEnv(alpha=(0, 1), errors=errors) for errors in (None, "high"))
    for seed in (3, None, None):
        assert plain.reset(seed=seed)[1] == wrong.reset(seed=seed)[1]
        assert plain.task.cycle.fingerprint == wrong.task.cycle.fingerprint
        assert wrong.task.vehicle.chassis.mass_kg > plain.task.vehicle.chassis.mass_kg
    assert plain.observation_space == wrong.observation_space


def test_deciding_on_the_true_car_and_then_applying_is_one_step(vehicle, action, short_drive):
    arguments = {"cycle": short_drive, "action": action, "preview_s": 3, "history": True}
    one, two = (
        driven(HybridEnv(vehicle, **arguments, errors=errors), steps=60)
        for errors in (None, {"model": vehicle})
    )
    np.testing.assert_allclose(two[0], one[0], atol=1e-4)
    np.testing.assert_allclose(two[1], one[1], rtol=1e-3, atol=1e-3)


def test_a_run_with_errors_replays_on_the_true_car(vehicle, action, short_drive):
    rng, size = np.random.default_rng(0), len(action_names(vehicle, action))
    for seed in range(3):
        true, belief = drawn(vehicle, checked_errors(vehicle, "high"), seed)
        task = Task(true, short_drive)
        (steps,) = roll_out([task], lambda _: rng.uniform(-1, 1, size), action, View(), 0, belief)
        replayed = Trace(task, steps).replayed()
        assert replayed.total("cost_usd") == pytest.approx(steps["cost_usd"].sum(), rel=1e-6)


def test_an_episode_is_that_of_its_task_and_belief(vehicle):
    env = HybridEnv(vehicle, cycle="val-suburban", action="costate", errors="high")
    action = np.zeros(env.action_space.shape)
    _, _, steps = driven(env, policy=action.tolist())
    belief = env.snapshot().draw.start.belief
    (again,) = roll_out([env.task], lambda _: action, "costate", View(), 0, belief)
    assert again["cost_usd"].sum() == pytest.approx(steps["cost_usd"].sum(), rel=1e-3)


def test_the_battery_takes_a_hidden_load():
    errors = {"accessories_w_per_kg": 1}
    plain, wrong = (HybridEnv(cycle=STEADY, errors=each) for each in (None, errors))
    known, misled = (driven(env, steps=40, policy=[1, 0])[2][20:] for env in (plain, wrong))
    hidden_w = wrong.task.vehicle.chassis.accessories_w - plain.vehicle.chassis.accessories_w
    assert hidden_w > 100
    np.testing.assert_allclose(misled["engine_nm"], known["engine_nm"], rtol=1e-6)
    np.testing.assert_allclose(misled["battery_w"], known["battery_w"] + hidden_w, atol=0.1)


@pytest.mark.parametrize("weaker", [{"battery.soc_max": 0.6}, {"battery.min_power_w": -2000}])
def test_a_wrong_model_wastes_no_braking(weaker):
    descent = Cycle(np.full(30, 15.0), -0.05)
    plain, wrong = (
        driven(HybridEnv(cycle=descent, errors=errors), policy=[-1, -1])[2]
        for errors in (None, {"model": load_vehicle("prius", weaker)})
    )
    assert plain["battery_w"].max() < -4000
    np.testing.assert_allclose(wrong["battery_w"], plain["battery_w"], atol=0.1)


def test_braking_that_is_left_to_friction_on_purpose_stays_there():
    env = HybridEnv(cycle=Cycle(np.full(30, 15.0), -0.05), errors={"soc_bias": 0.01})
    np.testing.assert_allclose(driven(env, policy=[-1, 0])[2]["battery_w"], 0, atol=0.1)


def test_the_search_behind_an_action_uses_the_believed_car():
    def speeds(vehicle, **more):
        env = HybridEnv(vehicle, cycle=STEADY, action="costate", **more)
        return driven(env, steps=20, policy=[0.3, 1])[2]["engine_rad_s"]

    other = load_vehicle("prius", {"powertrain.engine.min_speed_rpm": 1800})
    assert not np.allclose(speeds("prius"), speeds(other), rtol=0.05)
    np.testing.assert_allclose(speeds("prius", errors={"model": other}), speeds(other), rtol=1e-3)


def test_the_observation_has_the_estimate_and_info_the_truth():
    env = HybridEnv(cycle=STEADY, errors={"soc_bias": 0.03})
    observations, _, steps = driven(env, steps=50, policy=[1, 0])
    battery = env.vehicle.battery
    seen = battery.soc_start + observations[1:, 3] * (battery.soc_max - battery.soc_min) / 2
    assert np.ptp(seen - steps["soc"]) < 1e-6 < 1e-3 < abs(seen[0] - steps["soc"][0])


def test_the_previews_error_grows_with_its_lead():
    plain, wrong = (
        driven(HybridEnv(cycle=STEADY, preview_s=30, errors=errors), policy=[1, 0])[0][20:150]
        for errors in (None, {"forecast_mps": 2.5})
    )
    np.testing.assert_allclose(wrong[:, :7], plain[:, :7], atol=1e-5)
    misses = np.sqrt(np.mean((wrong - plain)[:, 7:] ** 2, axis=0))
    assert 0.05 < misses[0] < misses[-1]


def test_a_predictor_sees_the_past_and_fills_the_preview(short_drive):
    pasts = []

    def cheat(past_mps, seconds):
        pasts.append(past_mps)
        return np.r_[short_drive.speed_mps, np.zeros(seconds)][past_mps.size :][:seconds]

    plain, fed = (
        driven(HybridEnv(cycle=short_drive, preview_s=5, forecast=each), policy=[1, 0])[0]
        for each in (None, cheat)
    )
    np.testing.assert_allclose(fed, plain, atol=1e-4)
    assert [past.size for past in pasts] == list(range(2, short_drive.duration_s + 2))
    np.testing.assert_array_equal(pasts[9], short_drive.speed_mps[:11])
    assert pasts[9].base is None


def held(past_mps, seconds):
    return np.full(seconds, past_mps[-1])


@pytest.mark.parametrize(
    "more",
    [{}, {"threads": 2}, {"forecast": held}, {"randomise": {"chassis.mass_kg": (1300, 1900)}}],
    ids=["plain", "threads", "forecast", "randomise"],
)
def test_batches_agree_with_single_environments(more, quick_vehicle_file):
    count, steps = 260 if "threads" in more else 3, 500
    arguments = {"vehicle": quick_vehicle_file, **EVERYTHING, **more}
    batch = HybridVectorEnv(count, **arguments, autoreset_mode="SameStep")
    for_sb3 = HybridVecEnv(count, **arguments, step_infos=False)
    arguments.pop("threads", None)
    single = HybridEnv(**arguments)
    for_sb3.seed(5)
    firsts = batch.reset(seed=5)[0][-1], for_sb3.reset()[-1], single.reset(seed=4 + count)[0]
    np.testing.assert_array_equal(firsts[1:], firsts[:-1])
    resets = 0
    for actions in np.random.default_rng(0).uniform(-1, 1, (steps, count, 2)):
        observation, reward, ended, *_ = single.step(actions[-1])
        if ended:
            observation, resets = single.reset()[0], resets + 1
        for observations, rewards, *_ in (batch.step(actions), for_sb3.step(actions)):
            np.testing.assert_array_equal(observations[-1], observation)
            assert rewards[-1] == pytest.approx(reward)
    assert resets


def test_a_snapshot_brings_its_errors_back():
    env, other = HybridEnv(**EVERYTHING), HybridEnv(**EVERYTHING)
    driven(env, seed=1, steps=30), driven(other, seed=2, steps=5)
    snapshot = env.snapshot()
    expected = [env.step([1, 0.1])[:2] for _ in range(20)]
    for each in (env, other):
        each.restore(snapshot)
        np.testing.assert_equal([each.step([1, 0.1])[:2] for _ in range(20)], expected)
    with pytest.raises(InputError, match="another errors"):
        HybridEnv(**EVERYTHING | {"errors": "low"}).restore(snapshot)


def test_the_spec_holds_the_errors_as_json():
    errors = {"level": "low", "model": load_vehicle("prius", {"chassis.mass_kg": 1300})}
    env = gymnasium.make("hevenv/Prius-v0", errors=errors)
    again = gymnasium.make(gymnasium.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_equal(*(driven(each, steps=20) for each in (env, again)))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"errors": "medium"}, "unknown level of errors 'medium'; choose from low, high"),
        ({"errors": True}, "errors must be 'low', 'high' or a dict"),
        ({"errors": {"soc": 0.1}}, "unknown key of errors 'soc'"),
        ({"errors": {"payload": 300}}, "payload is at most 1, not 300"),
        ({"errors": {"soc_bias": -0.1}}, "soc_bias must be a finite number of 0 or more"),
        ({"errors": {"model": "ioniq"}}, "ioniq and prius differ in powertrain"),
        ({"errors": {"model": "priuss"}}, "errors: model: unknown vehicle 'priuss'"),
        ({"forecast": held}, "set preview_s too"),
        ({"forecast": [1, 2], "preview_s": 2}, "forecast must be a function"),
        (
            {"forecast": lambda past, seconds: [1], "preview_s": 2},
            r"<lambda> must be a list of 2 .* \(1,\)",
        ),
        ({"forecast": lambda past, seconds: [1, np.nan], "preview_s": 2}, r"not \[1, nan\]"),
        ({"forecast": lambda past, seconds: [50, 50], "preview_s": 2}, "give speeds in m/s"),
        ({"forecast": lambda past, seconds: None, "preview_s": 2}, "speeds in m/s, not None"),
        ({"forecast": lambda past, seconds: past[5], "preview_s": 2}, "failed: IndexError"),
    ],
)
def test_bad_errors_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        HybridEnv(**arguments).reset()
