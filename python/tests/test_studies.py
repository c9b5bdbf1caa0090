"""Executors, Dask, and studies that resume."""

import json
import os
import pathlib
import shutil
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import distributed
import lossnet
import pytest
from support import QUICK, QUICK_FLAGS, ROOT, SAMPLES, command_json, first_fit, one_pool

CENTRE = "examples/call-centre.toml"
LAWS = ROOT / "crates/lossnet-io/tests/suite/samples/model-v1-laws.toml"


class Counting(ThreadPoolExecutor):
    """Counts its tasks, and is interrupted in the one after the first `most`."""

    def __init__(self, most=None):
        super().__init__(1)
        self.tasks, self.most = 0, most

    def submit(self, work, *arguments):
        def interrupted(*_):
            raise KeyboardInterrupt

        self.tasks += 1
        stop = self.most is not None and self.tasks > self.most
        return super().submit(interrupted if stop else work, *arguments)


def points_run(model, policies="first-fit", **keywords):
    with Counting() as executor:
        lossnet.sweep(model, policies, executor=executor, store="study", **(QUICK | keywords))
    return executor.tasks


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
@pytest.mark.parametrize("model", [CENTRE, LAWS])
def test_replications_and_points_on_an_executor_change_no_digit(kind, model):
    policies, settings = ["random", "prices"], {"tuning_arrivals": 50_000, "precision": 0.0015}
    with kind(2) as executor:
        spread = lossnet.simulate(model, policies, executor=executor, **settings)
        own = lossnet.simulate(model, first_fit, executor=executor, arrivals=5000)
        swept = lossnet.sweep(model, policies, load=[0.7, 1], executor=executor, **settings)
    assert spread.to_dict() == lossnet.simulate(model, policies, **settings).to_dict()
    assert own.to_dict() == lossnet.simulate(model, first_fit, arrivals=5000).to_dict()
    assert swept.points[1]["policies"] == spread.policies


def test_an_interrupted_study_resumes_where_it_stopped():
    models, grid = {"a": CENTRE, "b": one_pool()}, {"load": [0.5, 1, 2], **QUICK}
    with Counting(most=4) as executor, pytest.raises(KeyboardInterrupt):
        lossnet.study(models, executor=executor, store="study", **grid)
    assert len(lossnet.read_study("study")) == 4 * 2
    with Counting() as executor:
        resumed = lossnet.study(models, executor=executor, store="study", **grid)
    assert executor.tasks == 2
    assert resumed.to_frame().equals(lossnet.study(models, **grid).to_frame())


def test_a_point_is_reused_only_by_the_same_model_policy_and_settings():
    assert [points_run(one_pool()), points_run(one_pool(), threads=2, seed=1)] == [1, 0]
    for other in {"seed": 2}, {"arrivals": 30_000}, {"load": 1.01}, {"policies": "random"}:
        assert points_run(one_pool(), **other) == 1
    assert points_run(one_pool(rate=2 + 1e-12)) == 1
    for name, runs in ("random", 1), ("random", 0), ("best-fit", 1):
        lossnet.Policy(one_pool(), name).save("policy.json")
        assert points_run(one_pool(), "policy.json") == runs
    for version, runs in ("1", 1), ("1", 0), ("2", 1):
        assert points_run(one_pool(), lossnet.CustomPolicy(first_fit, "own", version)) == runs
    with pytest.raises(lossnet.InputError, match="version"):
        points_run(one_pool(), first_fit)


def test_a_damaged_point_is_run_again_and_a_newer_one_is_refused():
    points_run(one_pool())
    path = next(pathlib.Path("study").glob("point-*"))
    whole = path.read_text()
    for damaged in whole[:200], whole.replace('"revenue": 1', '"revenue": 2'):
        path.write_text(damaged)
        with pytest.warns(lossnet.InputWarning, match="damaged"):
            assert points_run(one_pool()) == 1
        assert path.read_text() == whole
    path.write_text(json.dumps(json.loads(whole) | {"version": 2}))
    with pytest.raises(lossnet.InputError, match="version is 2"):
        points_run(one_pool())


def test_version_1_opens_whole():
    shutil.copytree(SAMPLES / "study-v1", "study")
    assert points_run(one_pool(), ["first-fit", "index"], load=[1, 2], epsilon=0.5) == 0
    assert lossnet.Model(next(pathlib.Path("study").glob("model-*"))) == lossnet.Model(one_pool())
    erlang = lossnet.read_study("study", "blocking").query("policy == 'first-fit'").blocking
    assert list(erlang) == pytest.approx([2 / 5, 8 / 13], abs=0.02)


def test_dask_finishes_a_study_unchanged_after_a_worker_is_killed():
    loads = [round(0.5 + 0.05 * step, 2) for step in range(16)]
    policies, settings = ["prices", "random"], {"arrivals": 500_000, "tuning_arrivals": 50_000}
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client, ThreadPoolExecutor(1) as driver:
        victim = min(client.run(os.getpid).values())
        study = driver.submit(
            lossnet.sweep, CENTRE, policies, load=loads, executor=client, store="study", **settings
        )
        while not list(pathlib.Path("study").glob("point-*")) and not study.done():
            time.sleep(0.002)
        os.kill(victim, signal.SIGKILL)
        assert len(list(pathlib.Path("study").glob("point-*"))) < len(loads)
        found = study.result()
        by_address = lossnet.simulate(CENTRE, "prices", executor=cluster.scheduler_address, **QUICK)
    flags = "--policy prices --policy random --arrivals 500000 --tuning-arrivals 50000 --load"
    assert found.to_dict() == command_json(f"sweep {CENTRE} {flags}", ",".join(map(str, loads)))
    assert by_address.to_dict() == command_json(f"simulate {CENTRE} --policy prices {QUICK_FLAGS}")
