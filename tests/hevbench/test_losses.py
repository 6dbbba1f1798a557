"""The note on where a poor row's cost went."""

import itertools
import re

import pytest

import hevbench
from baselines import Policy
from hevenv import load_vehicle


def note_on(vehicle, drive, actions, alpha=0.0, rivals=("a-ecms",), action="power"):
    plan = itertools.cycle(actions)
    rows = {"mine": Policy(lambda _: next(plan), action=action), **{name: name for name in rivals}}
    board = hevbench.board(vehicle, rows, [drive], [alpha], jobs=1)
    return board, [note for note in board.ranking_table().notes if "points behind" in note]


def test_the_points_lost_on_starts_are_their_fuel_over_dps_cost(short_drive):
    board, (note,) = note_on("prius", short_drive, [[0, 1], [0, -1]], action="costate")
    (own,), (rival,) = board["mine"].scores, board["a-ecms"].scores
    starts_usd = (own.engine_starts - rival.engine_starts) * 0.5 * 2.62 / 2800
    points = float(re.search(r"([\d.]+) on starts", note)[1])
    assert points == pytest.approx(100 * starts_usd / own.reference_usd, abs=0.05)
    assert "behind a-ecms" in note
    assert "docs/agents.md" in note


@pytest.mark.parametrize(
    ("vehicle", "actions", "cause"),
    [
        (load_vehicle("mirai", {"prices.battery_usd": 0}), [[-1], [0.1]], "on stack wear"),
        ("prius", [[1, -1]], "end SOC is off balance in 1 runs, near 0.80"),
        ("plugin", [[1, 0]], "on charge left at the end"),
    ],
)
def test_each_kind_of_loss_is_named_even_with_dp_alone(vehicle, actions, cause, short_drive):
    _, (note,) = note_on(vehicle, short_drive, actions, 0.1, rivals=())
    assert cause in note
