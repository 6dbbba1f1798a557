"""Scores on the challenge, and the data that they rest on."""

import itertools

import numpy as np
import pytest
import scipy.stats

import hevbench
from baselines import Optimum, Policy, tasks_for
from baselines.scoring.evaluation import evaluate_under
from baselines.scoring.gaps import pooled_gap_percent
from hevbench.challenges.figures import ChallengeScore, ProblemScore
from hevbench.challenges.references import (
    rival_in,
    shipped_curves,
    shipped_references,
    true_test_tasks,
)
from hevenv import InputError
from hevenv.beliefs.errors import checked_errors
from hevenv.envs.actions import action_names
from hevenv.problems import PROBLEMS
from tests.conftest import slow
from tests.hevbench.onnx_models import thermostat

each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


def score_of(gaps):
    columns = zip(PROBLEMS, np.transpose(gaps).tolist(), strict=False)
    problems = {
        name: ProblemScore(own, [50.0] * len(own), "sdp", 2.0, 90.0) for name, own in columns
    }
    return ChallengeScore("made up", problems)


def test_the_overall_score_is_a_geometric_mean_with_a_floor():
    score = score_of([[1, 2, 4, 8, 1, 2, 4, -0.05], [3, 2, 4, 8, 1, 2, 4, 0.01]])
    assert score.overall_percent == pytest.approx((2 * 2 * 4 * 8 * 1 * 2 * 4 * 0.01) ** (1 / 8))
    assert (score.rival_percent, score.matrix().shape) == (pytest.approx(2), (2, 8))
    some = score_of([[1, 2], [3, 4]])
    assert (some.overall_percent, some.interval_percent, some.rival_percent) == (None,) * 3
    assert "needs all eight" in str(some)
    assert score_of([[1] * 8]).interval_percent is None


@pytest.mark.parametrize("shared", [0.0, 0.2], ids=["independent", "a seed's luck is shared"])
def test_the_interval_covers_the_true_score_in_95_percent_of_entries(shared):
    rng, usual = np.random.default_rng(0), np.array([1, 2, 3, 5, 8, 13, 21, 34.0])
    truth = scipy.stats.gmean(usual) * np.exp((0.25**2 + shared**2) / 2)
    luck = rng.normal(0, 0.25, (2000, 5, 8)) + rng.normal(0, shared, (2000, 5, 1))
    intervals = np.array([score_of(usual * np.exp(each)).interval_percent for each in luck])
    covered = (intervals[:, 0] < truth) & (truth < intervals[:, 1])
    assert covered.mean() == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("name", ["bus", *slow("prius")])
def test_the_shipped_curves_give_the_figures_of_a_board(name, tmp_path):
    problem, policy = PROBLEMS[name], thermostat(tmp_path / "mine.onnx")
    board = hevbench.board(problem.car(), [policy], problem.test_drives, errors=problem.errors)
    own, expected = hevbench.challenge(policy, name).problems[name], board.ranking()[1]
    assert own.gap_percent == pytest.approx([expected["pooled_gap_percent"]], abs=0.01)
    assert own.hypervolume_percent == pytest.approx([expected["hypervolume_percent"]], abs=0.1)


def test_a_test_score_solves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("HEVENV_CACHE_DIR", str(tmp_path))
    policy = thermostat(tmp_path / "mine.onnx")
    score = hevbench.challenge({"hevenv/PriusChallenge-v0": [policy, policy]}, jobs=2)
    assert (score.matrix().shape, list(tmp_path.glob("dp-*"))) == ((2, 1), [])


@pytest.mark.slow
@each_problem
def test_a_sample_of_the_shipped_data_is_solved_and_driven_again(problem):
    """DP and the rivals may improve a little. The shipped data stay, since they are the problem."""
    tasks, shipped = true_test_tasks(problem), shipped_references(problem.name)
    for place in np.random.default_rng(0).choice(len(tasks), 2, replace=False):
        task, rival = tasks[place], shipped.rival[place]
        stored, solved = shipped_curves(problem)[task], Optimum(task)
        for soc_end in task.soc_target + np.array([-0.1, -0.03, 0, 0.02]):
            assert stored.totals_at(soc_end).cost_usd == pytest.approx(
                solved.totals_at(soc_end).cost_usd, rel=5e-4
            )
        run = hevbench.run(problem.car(), rival.cycle, rival_in(problem), rival.alpha,
                           errors=problem.errors)  # fmt: skip
        assert (task.cycle.name, task.alpha) == (rival.cycle, rival.alpha)
        assert run.score.gap_percent == pytest.approx(rival.gap_percent, abs=0.05, rel=0.02)


@each_problem
def test_no_test_drive_carries_a_third_of_the_rivals_score(problem):
    scores = shipped_references(problem.name).rival
    assert [score.cycle for score in scores[::6]] == list(problem.test_drives)
    for figure in ("gap_usd", "reference_usd"):
        by_drive = np.reshape([getattr(score, figure) for score in scores], (-1, 6)).sum(axis=1)
        assert by_drive.max() < by_drive.sum() / 3


@pytest.mark.slow
@each_problem
def test_no_constant_policy_comes_near_the_rival(problem):
    car = problem.car()
    errors = checked_errors(car, problem.errors)
    tasks = tasks_for(car, problem.validation_drives[:2], car.goal.alphas[1::3])
    *switches, _ = action_names(car, "power")
    powers = (-0.6, -0.3, 0, 0.3, 0.6)
    gaps = []
    for action in itertools.product(*[(-1, 0, 1)] * len(switches), powers):
        constant = Policy(
            lambda seen, action=action: np.tile(action, (len(seen), 1)), batched=True,
            **problem.policy_options,
        )  # fmt: skip
        gaps.append(pooled_gap_percent(evaluate_under(errors, constant, tasks)))
    assert min(gaps) > 3 * shipped_references(problem.name).rival_validation_gap_percent


def test_a_function_gets_the_problems_observation():
    def engine_always(observation):
        assert observation.shape == (7 + 19,)
        raise RuntimeError("seen")

    with pytest.raises(InputError, match=r"on the problem mountain, .*RuntimeError: seen"):
        hevbench.challenge(engine_always, "mountain", jobs=1)


def test_a_controller_that_is_no_fair_entrant_is_scored_with_a_remark(tmp_path):
    file = thermostat(tmp_path / "mine.onnx")
    cheat = Policy(file, action="costate", trained_on=["bus-transient"])
    remarks = " ".join(hevbench.challenge(cheat, "bus", jobs=1).remarks)
    assert ("other actions" in remarks, "test drives" in remarks) == (True, True)
    assert hevbench.challenge(file, "bus", jobs=1).remarks == []
    optimum = hevbench.challenge("dp", "bus")
    assert "knows more" in optimum.remarks[0]
    assert optimum.matrix() == pytest.approx(0, abs=0.01)


def test_the_rival_scores_as_the_rival_on_validation_drives():
    score = hevbench.challenge("sdp", "bus", validation=True)
    shipped = shipped_references("bus").rival_validation_gap_percent
    assert score.matrix().item() == score.problems["bus"].rival_gap_percent
    assert score.matrix().item() == pytest.approx(shipped, rel=0.02)
    assert "validation drives" in str(score)


@pytest.mark.parametrize(
    ("controllers", "problems", "words"),
    [
        ("rule", "tram", "unknown problem 'tram'"),
        ("rule", [], "no problem is given"),
        ({"bus": "rule"}, "prius", "has none for prius"),
        ({"bus": "rule", "Bus": "sdp"}, None, "names a problem twice"),
        ({"bus": ["rule"] * 2, "prius": "rule"}, None, "prius has 1, bus has 2"),
        ({"bus": []}, None, "of 1 or more"),
        ("rule", None, "on the problem plugin, unknown controller"),
    ],
)
def test_bad_requests_are_refused_before_any_run(controllers, problems, words):
    with pytest.raises(InputError, match=words):
        hevbench.challenge(controllers, problems)


def test_the_command_lists_the_problems_and_scores_any_controller(command):
    code, listed, _ = command("challenge")
    assert (code, listed.count("Challenge-v0")) == (0, 8)
    code, table, _ = command("challenge", "rule", "--problem", "bus", "--jobs", 1)
    assert (code, "rule on the challenge's test drives, with 1 seed" in table) == (0, True)
    assert "are for writing an entry" in command("challenge", "rule", "--class", "1M")[2]
