import json
from pathlib import Path

import gymnasium
import numpy as np
import onnx
import onnxruntime
import pytest
import sb3_contrib
import stable_baselines3
from stable_baselines3.common.vec_env import VecNormalize

import hevbench
from agents import HybridVecEnv, load_agent
from agents.saved.folders import SHIPPED
from baselines import Policy
from hevenv import InputError
from tests.conftest import slow
from tests.hevbench.onnx_models import save, thermostat, thermostat_weights

QUICK_AGENTS = ["prius/dqn", "plugin/imitation-route"]
AGENTS = sorted(f"{each.parent.name}/{each.name}" for each in SHIPPED.glob("*/*"))


def as_function(observation):
    weights, bias = thermostat_weights(0.25)
    return observation @ weights + bias


def cost_usd(controller, cycle, vehicle="prius"):
    return hevbench.run(vehicle, cycle, controller, 0.1).score.raw_cost_usd


@pytest.mark.parametrize("name", [*QUICK_AGENTS, *slow(*sorted({*AGENTS} - {*QUICK_AGENTS}))])
def test_an_exported_agent_acts_as_the_original_and_names_its_entries(command, name):
    vehicle, agent = name.split("/")
    outcome = command("export", agent, "out.onnx", "--vehicle", vehicle)
    assert outcome == (0, "Wrote out.onnx.\n", "")
    original, session = load_agent(agent, vehicle), onnxruntime.InferenceSession("out.onnx")
    about = json.loads(session.get_modelmeta().custom_metadata_map["hevenv"])
    assert about["observation_names"] == list(original.description.observation_names)
    assert about["action_names"] == list(original.description.action_names)
    seen = np.random.default_rng(1).normal(0, 0.5, (50, len(about["observation_names"])))
    (actions,) = session.run(["action"], {"observation": seen.astype(np.float32)})
    assert actions == pytest.approx(original.act(seen), abs=1e-4)
    runs = [hevbench.run(vehicle, "val-suburban", each) for each in ("out.onnx", original)]
    assert runs[0].score.raw_cost_usd == pytest.approx(runs[1].score.raw_cost_usd, rel=1e-4)
    assert len({(run.knowledge, run.action, run.trained_on_cycle) for run in runs}) == 1
    assert b".py" not in Path("out.onnx").read_bytes()  # no stack trace, with the user's paths


MODELS = {
    "recurrent": (sb3_contrib.RecurrentPPO, "MlpLstmPolicy", "power", {"n_steps": 64}),
    "tqc": (sb3_contrib.TQC, "MlpPolicy", "power", {"buffer_size": 1000}),
    "gsde": (stable_baselines3.PPO, "MlpPolicy", "costate", {"n_steps": 64, "use_sde": True}),
    "discrete": (stable_baselines3.A2C, "MlpPolicy", "discrete", {}),
    "ars": (sb3_contrib.ARS, "MlpPolicy", "power", {"zero_policy": False}),
}


@pytest.mark.parametrize("kind", ["recurrent", *slow("tqc", "gsde", "discrete", "ars")])
def test_an_sb3_model_is_exported_with_its_normaliser_and_its_memory(kind, short_drive, tmp_path):
    algorithm, policy, action, arguments = MODELS[kind]
    env = VecNormalize(HybridVecEnv(1, "ioniq", action=action, preview_s=2))
    model = algorithm(policy, env, seed=0, device="cpu", **arguments).learn(128)
    file = hevbench.export(model, tmp_path / "model.onnx")
    expected = cost_usd(model, short_drive, "ioniq")
    assert cost_usd(file, short_drive, "ioniq") == pytest.approx(expected, rel=1e-5)


def test_a_plain_sb3_file_takes_its_settings_from_a_problem(command):
    stable_baselines3.TD3("MlpPolicy", gymnasium.make("hevenv/MountainChallenge-v0")).save("td3")
    assert "does not know its action mode" in command("export", "td3.zip", "a.onnx")[2]
    assert command("export", "td3.zip", "a.onnx", "--problem", "mountain")[0] == 0
    assert (Policy("a.onnx").knowledge, Policy("a.onnx").action) == ("route map", "power")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("sdp", "a.onnx"), "no agent or SB3 model"),
        (("ppo", "a.zip"), "must end in .onnx"),
        (("ppo", "a.onnx", "--problem", "bus", "--vehicle", "bus"), "either a problem or"),
    ],
)
def test_what_cannot_be_exported_is_refused(command, arguments, words):
    code, _, errors = command("export", *arguments)
    assert (code, words in errors, list(Path().iterdir())) == (2, True, [])


@pytest.mark.parametrize("batch", ["N", "1"])
def test_a_file_from_any_framework_is_a_controller_on_boards(batch, short_drive, tmp_path):
    file = thermostat(tmp_path / "mine.onnx", batch=batch)
    controllers = {"file": file, "function": as_function}
    board = hevbench.board("prius", controllers, [short_drive, "val-urban"], [0, 0.1], jobs=2)
    own, expected = ([score.cost_usd for score in board[row].scores] for row in controllers)
    assert own == pytest.approx(expected, rel=1e-5)


def test_a_boards_cache_tells_two_files_of_one_name_apart(short_drive, tmp_path):
    def cost(threshold, action):
        file = thermostat(tmp_path / "mine.onnx", threshold)
        board = hevbench.board("prius", [file], [short_drive], [0], options={"action": action})
        return board["mine"].scores[0].cost_usd

    assert len({cost(0.25, "power"), cost(0.5, "power"), cost(0.5, "costate")}) == 3


def test_a_file_runs_online(tmp_path):
    controllers = [hevbench.online(each) for each in (thermostat(tmp_path / "a.onnx"), as_function)]
    own, expected = (each.step(15.0, 0.8, 0.55, time_left_s=100) for each in controllers)
    assert own.engine_on
    assert own.battery_w == pytest.approx(expected.battery_w, rel=1e-5)


def test_a_recurrent_state_starts_at_zero_on_every_drive(short_drive, tmp_path):
    """The engine runs from the 101st second on."""
    file = save(
        tmp_path / "clock.onnx",
        """clock (float[N, 7] x, float[N, 1] seconds) => (float[N, 2] y, float[N, 1] later)
        <float one = {1}, float[1, 2] weights = {1, 0}, float[2] bias = {-99.5, 0}>
        { y = Gemm(seconds, weights, bias)  later = Add(seconds, one) }""",
    )

    class Clock:
        def reset(self):
            self.seconds = -1

        def __call__(self, _):
            self.seconds += 1
            return [self.seconds - 99.5, 0]

    policy, expected = Policy(file), cost_usd(Clock(), short_drive)
    assert [cost_usd(policy, short_drive) for _ in range(2)] == [expected] * 2


FAULTY = {
    "takes 3 numbers, and the observation has 7": "(float[N, 3] x) => (float[N, 3] y) {y = Neg(x)}",
    "an action is 2 finite numbers": "(float[N, 7] x) => (float[N, 7] y) {y = Neg(x)}",
    "1 inputs and 2 outputs": (
        "(float[N, 7] x) => (float[N, 7] y, float[N, 7] value) {y = Neg(x) value = Abs(x)}"
    ),
    r"the shape \[7\]": "(float[7] x) => (float[7] y) {y = Neg(x)}",
    r"the shape \[64, 7\]": "(float[64, 7] x) => (float[64, 7] y) {y = Neg(x)}",
    "with float32 inputs": "(int64[N, 7] x) => (int64[N, 7] y) {y = Neg(x)}",
    "draws random numbers": "(float[N, 7] x) => (float[N, 7] y) {y = RandomNormalLike(x)}",
    "no standard one": "(float[N, 7] x) => (float[N, 7] y) {y = com.microsoft.Gelu(x)}",
    "onnxruntime refuses it": "(float[N, 7] x) => (float[N, 7] y) {y = Neg(absent)}",
    "may never end": """(float[N, 7] x) => (float[N, 7] y) <bool on = {1}> {
        y = Loop<body = g (int64 i, bool c, float[N, 7] a) => (bool d, float[N, 7] b)
            {d = Identity(c) b = Neg(a)}>(, on, x)}""",
    "fails to run": """(float[N, M] x) => (float[N, 2] y) <float[1, 2] weights = {1, 0}>
        {y = MatMul(x, weights)}""",
}


@pytest.mark.parametrize("words", FAULTY)
def test_a_misshapen_model_is_refused_in_one_line(words, short_drive, tmp_path, capfd):
    with pytest.raises(InputError, match=words) as refusal:
        cost_usd(save(tmp_path / "bad.onnx", f"bad {FAULTY[words]}"), short_drive)
    assert "\n" not in str(refusal.value)
    assert "onnxruntime" not in capfd.readouterr().err


def test_damaged_and_oversized_files_are_refused(command, tmp_path):
    whole = thermostat(tmp_path / "whole.onnx").read_bytes()
    contents = {"empty": b"", "text": b"version https://git-lfs", "cut": whole[: len(whole) // 2]}
    for name, content in contents.items():
        Path(f"{name}.onnx").write_bytes(content)
        assert "damaged, or no ONNX model" in command("run", "--controller", f"{name}.onnx")[2]
    with open("huge.onnx", "wb") as file:
        file.truncate(60_000_000)
    assert "over 50 MB" in command("run", "--controller", "huge.onnx")[2]
    assert "No such file" in command("run", "--controller", "absent.onnx")[2]


@pytest.mark.parametrize("place", ["initializer", "branch"])
def test_a_model_may_not_read_other_files(command, place):
    model = onnx.load(thermostat(Path("reader.onnx")))
    tensor = model.graph.initializer[1]
    Path("secret").write_bytes(np.float32([1, 0]).tobytes())
    tensor.ClearField("float_data")
    tensor.data_location = onnx.TensorProto.EXTERNAL
    tensor.external_data.add(key="location", value="secret")
    if place == "branch":
        constant = onnx.helper.make_node("Constant", [], ["inner"], value=tensor)
        branch = onnx.helper.make_graph([constant], "branch", [], [])
        model.graph.node.append(onnx.helper.make_node("If", ["c"], ["bias"], then_branch=branch))
        del model.graph.initializer[1]
    Path("reader.onnx").write_bytes(model.SerializeToString())
    code, _, errors = command("run", "--controller", "reader.onnx")
    assert (code, "which a model may not read" in errors) == (2, True)


@pytest.mark.parametrize(
    ("metadata", "words"),
    [
        ({"format_version": 2}, "upgrade hevenv"),
        ({"preview_s": "far"}, "metadata 'hevenv' is damaged"),
        ({"action_names": ["price", "engine_bias"]}, "has another action"),
        ({"observation_names": ["stack_power"]}, "has another observation"),
    ],
)
def test_metadata_that_does_not_fit_is_refused(metadata, words, short_drive, tmp_path):
    model = onnx.load(file := thermostat(tmp_path / "a.onnx"))
    onnx.helper.set_model_props(model, {"hevenv": json.dumps(metadata)})
    onnx.save(model, file)
    with pytest.raises(InputError, match=words):
        cost_usd(file, short_drive)
