import os
import signal
import socket

import pytest
from builders import around, blocks, events, project

import meantime
from meantime.compute.backends import cluster as back_end
from meantime.compute.backends import worker

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as made:
        yield made


def essence(result):
    return {
        key: value
        for key, value in result.to_dict().items()
        if key not in ("seconds", "device", "device_note")
    }


def assert_same_digits(cluster, source, *study, progress=None, **options):
    spread = meantime.run(source, *study, cluster=cluster.scheduler_address, progress=progress, **options)
    assert spread.device == f"cluster {cluster.scheduler_address}"
    assert essence(spread) == essence(meantime.run(source, *study, **options))


def test_simulations_sweeps_and_populations_give_the_local_digits(cluster):
    assert_same_digits(cluster, "gas-case-4", "long-run", samples=50_000, seed=5)
    assert_same_digits(cluster, "grid-network", "importance-sampling", samples=200_000)
    assert_same_digits(cluster, "holdup-tank", samples=2000)
    pair = project(blocks("S>A>E"), events(A="p"), {"p": 0.1}, samples=200, points=2)
    assert_same_digits(cluster, around(pair, "sweep", axes=[{"name": "p", "high": 1.2}]))
    search = {
        "variables": [{"name": "p"}],
        "objective": "abs(availability - 0.9)",
        "generations": 2,
        "population": 6,
    }
    assert_same_digits(cluster, around(pair, "optimisation", **search))


def test_a_study_with_nothing_to_spread_says_so(cluster):
    assert (
        "no work for a cluster"
        in meantime.run("bridge", "exact", cluster=cluster.scheduler_address).warnings[-1]
    )


def test_cancelling_keeps_the_samples(cluster):
    result = meantime.run(
        "bridge", samples=10**9, cluster=cluster.scheduler_address, progress=lambda done, _: bool(done)
    )
    assert result.warnings[0].startswith("Cancelled after")


def test_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(back_end, "build_mark", lambda: "Meantime 0.0.1")
    with pytest.raises(
        meantime.MeantimeError, match=r"worker .* has Meantime .*, and this machine has Meantime 0\.0\.1"
    ):
        meantime.run("bridge", cluster=cluster.scheduler_address)
    late = worker.Job("key", "Meantime 0.0.1", worker.prepare_samples, {}, {}, None, None, None)
    with pytest.raises(meantime.MeantimeError, match="A worker of the cluster has"):
        worker.serve(worker.pack(late), worker.pack([]))


def test_a_worker_that_is_killed_midway_changes_no_digit(cluster):
    victims = [cluster.workers[0].pid]

    def kill(fraction, _):
        if victims and fraction:
            os.kill(victims.pop(), signal.SIGKILL)

    assert_same_digits(cluster, "bridge", samples=300_000, progress=kill)
    assert not victims


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_port_without_a_scheduler_is_told_of(is_listening, monkeypatch):
    monkeypatch.setattr(back_end, "_SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if is_listening:
            own.listen()
        with pytest.raises(meantime.MeantimeError, match="no scheduler answers there"):
            meantime.run("bridge", cluster=f"127.0.0.1:{own.getsockname()[1]}")


def test_a_bad_address_and_an_empty_cluster(monkeypatch):
    with pytest.raises(meantime.MeantimeError, match="tcp://HOST:PORT"):
        meantime.run("bridge", cluster="my cluster")
    monkeypatch.setattr(back_end, "_SECONDS_TO_CONNECT", 2)
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as empty,
        pytest.raises(meantime.MeantimeError, match="has no workers"),
    ):
        meantime.run("bridge", cluster=empty.scheduler_address)
