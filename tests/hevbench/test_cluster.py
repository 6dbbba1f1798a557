"""A real Dask scheduler and two worker processes on 127.0.0.1, each in a folder of its own."""

import itertools
import os
import subprocess
import sys
import threading
import time

import psutil
import pytest
from distributed import Client, LocalCluster

import hevbench
from agents import load_agent, train
from hevbench.parallel.workers import workers
from hevenv import InputError


@pytest.fixture
def cluster(tmp_path):
    with LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True
    ) as scheduler:
        processes = []
        for name in ("one", "two"):
            (tmp_path / name).mkdir()
            arguments = (
                f"{scheduler.scheduler_address} --host 127.0.0.1 --nthreads 2 "
                "--no-nanny --no-dashboard"
            )
            arguments += " --dashboard-address 127.0.0.1:0"
            env = os.environ | {"HEVENV_CACHE_DIR": str(tmp_path / name)}
            command = [sys.executable, "-m", "distributed.cli.dask_worker", *arguments.split()]
            processes.append(
                subprocess.Popen(command, cwd=tmp_path / name, env=env, stderr=subprocess.DEVNULL)
            )
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def test_a_board_equals_the_local_one_and_survives_a_worker_being_stopped(
    cluster, short_drive, tmp_path, monkeypatch
):
    address, (victim, _) = cluster
    (tmp_path / "only_here.py").write_text("def act(observation): return [1, observation[3]]\n")
    monkeypatch.syspath_prepend(tmp_path)
    arguments = (
        "prius",
        ["a-ecms", "only_here:act"],
        [short_drive, "us06", "hwfet", "val-urban"],
        [0, 0.1],
    )

    def stop_a_worker(done, total):
        if done == 1:
            victim.kill()
            time.sleep(0.2)

    away = hevbench.board(*arguments, cache=tmp_path / "a", cluster=address, progress=stop_a_worker)
    here = hevbench.board(*arguments, cache=tmp_path / "b", jobs=1)
    assert victim.poll() is not None
    assert (away.failures, away.ranking()) == ({}, here.ranking())


@pytest.mark.slow
def test_seeds_trained_on_a_cluster_equal_local_ones(cluster, quick_vehicle_file, tmp_path):
    settings = {
        "vehicle": quick_vehicle_file,
        "steps": 1024,
        "hyperparameters": {"envs": 16, "batch_size": 256},
        "checkpoints": 1,
    }
    folder = hevbench.train_seeds([0, 1], out=tmp_path / "away", cluster=cluster[0], **settings)
    here = train(seed=1, out=tmp_path / "here", **settings)
    assert (
        load_agent(folder / "seed-0").fingerprint
        != load_agent(folder / "seed-1").fingerprint
        == here.fingerprint
    )
    assert list((folder / "seed-0" / "tensorboard").iterdir())


def test_an_address_that_is_none_is_refused(short_drive):
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        hevbench.board("prius", [], short_drive, cluster="nonsense://127.0.0.1:1")


def test_a_worker_without_hevenv_is_named(cluster, short_drive, tmp_path):
    with Client(cluster[0], set_as_default=False) as client:
        client.run(exec, "import sys; sys.modules['hevbench'] = None")
    with pytest.raises(InputError, match="a worker has no hevenv"):
        hevbench.board("prius", [], short_drive, cache=tmp_path, cluster=cluster[0])


@pytest.mark.slow
def test_waiting_for_workers_and_losing_the_scheduler_are_told(short_drive, tmp_path, caplog):
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty:

        def close_once_jobs_wait():
            while not empty.scheduler.tasks:
                time.sleep(0.05)
            empty.close()

        threading.Thread(target=close_once_jobs_wait, daemon=True).start()
        with pytest.raises(InputError, match="lost the Dask scheduler"):
            hevbench.board(
                "prius", [], short_drive, cache=tmp_path, cluster=empty.scheduler_address
            )
    assert "Waiting for workers" in caplog.text


@pytest.mark.slow
def test_a_scheduler_lost_between_two_batches_is_told():
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty,
        pytest.raises(InputError, match="lost the Dask scheduler"),
        workers(cluster=empty.scheduler_address) as spread,
    ):
        list(itertools.chain.from_iterable(spread(abs, [1]) for _ in [empty.close()]))


def test_threads_share_no_process_and_collected_jobs_are_let_go():
    def own_process(_):
        time.sleep(0.5)
        return os.getpid()

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with (
        LocalCluster(n_workers=1, **settings) as local,
        workers(cluster=local.scheduler_address) as spread,
    ):
        results = spread(own_process, range(4))
        assert len({next(results)[1] for _ in range(4)}) == 2
        for _ in range(100):
            time.sleep(0.1 * (len(local.scheduler.tasks) > 0))
        assert not local.scheduler.tasks


def test_a_jobs_own_error_stays_its_own_and_no_process_outlives_the_work():
    def job(fails):
        if fails:
            raise FileNotFoundError("the weights are missing")
        return os.getpid()

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **settings) as local:
        with workers(cluster=local.scheduler_address) as spread:
            ((_, child),) = spread(job, [False])
            with pytest.raises(FileNotFoundError, match="the weights are missing"):
                list(spread(job, [True]))
            assert psutil.pid_exists(child)
        assert not psutil.pid_exists(child)
