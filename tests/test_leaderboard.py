"""The entries in ``leaderboard/``, and the scripts beside them."""

import json
import zlib

import pytest

from hevbench.challenges.entries import read_entry
from hevbench.challenges.leaderboard import Standing, with_baselines
from hevbench.challenges.verifying import verify
from hevenv import InputError
from leaderboard import publish
from leaderboard.train_baseline import Training, hyperparameters_of, train_missing

FOLDERS = publish.entry_folders()


def test_the_page_and_the_shipped_baselines_are_those_of_the_entries():
    assert publish.PAGE.read_text(encoding="utf-8") == publish.page()
    assert publish.TABLE.search(publish.page())[0] in publish.README.read_text(encoding="utf-8")
    shipped, baselines = with_baselines([]), [f for f in FOLDERS if f.name in publish.BASELINES]
    assert len(shipped) == len(baselines) > 0
    assert all(Standing.of(folder) in shipped for folder in baselines)


def test_an_entry_whose_keys_were_sorted_has_the_same_scores(tmp_path):
    stored = json.loads((FOLDERS[0] / "entry.json").read_text(encoding="utf-8"))
    (tmp_path / "entry.json").write_text(json.dumps(stored, sort_keys=True))
    assert (read_entry(tmp_path).score.matrix() == read_entry(FOLDERS[0]).score.matrix()).all()


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_one_seed_of_every_entry_is_verified(folder):
    """A hash picks the seed, so that the entries do not all have the same one checked."""
    seeds = read_entry(folder).seeds
    seed = seeds[zlib.crc32((folder / "entry.json").read_bytes()) % len(seeds)]
    verdict = verify(folder, [seed], jobs=1)
    assert (verdict.faults, verdict.lacks) == ([], [])


def test_every_baseline_improves_on_every_problem_as_it_learns():
    for curves in (each for baseline in with_baselines([]) for each in baseline.curves.values()):
        firsts, lasts = ([curve[end(curve)] for curve in curves] for end in (min, max))
        assert sum(lasts) < sum(firsts)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ppo", "sac", "td3"])
def test_a_baselines_training_goes_on_where_it_stopped(algorithm, tmp_path):
    settings = hyperparameters_of(algorithm, "100k")
    first, second = (Training(algorithm, settings, 2000, "bus", seed) for seed in (0, 1))
    train_missing(tmp_path, [first], jobs=1, cluster=None)
    written_at = (tmp_path / "bus/seed-0.onnx").stat().st_mtime_ns
    train_missing(tmp_path, [first, second], jobs=1, cluster=None)
    assert (tmp_path / "bus/seed-0.onnx").stat().st_mtime_ns == written_at
    assert (tmp_path / "bus/seed-1.csv").read_text().splitlines()[-1].startswith("2000,")
    with pytest.raises(InputError, match="other hyperparameters"):
        train_missing(tmp_path, [first._replace(hyperparameters={})], jobs=1, cluster=None)
