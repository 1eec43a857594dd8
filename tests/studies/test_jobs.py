import os
import signal
import socket
import subprocess
import sys
import time
from dataclasses import dataclass

import cloudpickle
import pytest

import pfgen as pf
from pfgen.studies.jobs.runner import Runner

pytestmark = pytest.mark.usefixtures("empty_store")
# Workers cannot import a test module.
cloudpickle.register_pickle_by_value(sys.modules[__name__])

MODEL = """
import pfgen as pf

class Drift(pf.Model):
    x = pf.State(-64, 64)
    y = pf.Observation(-64, 64)

    def start(self):
        return {"x": pf.Normal(0, 1)}

    def move(self):
        return {"x": pf.Normal(0.9 * self.x, 1)}

    def observe(self):
        return {"y": pf.Normal(self.x, 1)}
"""


@dataclass(frozen=True)
class Square:
    number: int
    instead: object = None

    @property
    def key(self):
        return f"square {self.number}"

    def run(self):
        return self.instead() if self.instead else {"square": self.number**2}


def run(jobs, workers=1, **options):
    with Runner(workers, **options) as runner:
        return [result["square"] for result in runner.run(jobs, "Squaring")], runner.resumed


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr("pfgen.studies.jobs.executors.core_count", lambda: 2)


def test_an_interrupted_study_keeps_its_finished_jobs_and_runs_only_the_rest():
    with pytest.raises(KeyboardInterrupt) as caught:
        run([Square(2), Square(3), Square(4, interrupt), Square(5)])
    assert "2 finished runs are kept" in caught.value.__notes__[0]
    assert run([Square(2, pytest.fail), Square(3, pytest.fail), Square(4), Square(5)]) == ([4, 9, 16, 25], 2)


def test_a_damaged_result_is_run_again(empty_store):
    run([Square(3)])
    [kept] = empty_store.rglob("*.json")
    kept.write_text('{"squ')
    assert run([Square(3)]) == ([9], 0)


def test_results_are_not_reused_when_fresh_or_after_the_code_changes(monkeypatch):
    run([Square(3)])
    assert run([Square(3)], fresh=True) == ([9], 0)
    monkeypatch.setattr("pfgen.studies.jobs.store._code_digest", lambda: "edited")
    assert run([Square(3)]) == ([9], 0)


@pytest.mark.usefixtures("two_cores")
def test_a_workers_error_or_death_is_an_error_for_the_user():
    with pytest.raises(pf.PfgenError, match="Unknown model"):
        run([Square(1, lambda: pf.Design("nothing"))], workers=2)
    with pytest.raises(pf.CheckFailed, match="worker process died"):
        run([Square(1, lambda: os._exit(1))], workers=2)


@pytest.mark.usefixtures("two_cores")
def test_one_core_several_cores_and_a_dask_cluster_give_identical_numbers(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "drift.py").write_text(MODEL)
    design = pf.Design(tmp_path / "drift.py", particles=64)
    (tmp_path / "drift.py").unlink()  # A cluster's workers do not share the user's files.

    def numbers(**where):
        found = []
        for engine, log in (("float", None), ("golden", {"y": [0.5, 1.0, -0.3]})):
            options = {"schemes": ["systematic", "imh"], "runs": 3, "steps": 10, "engine": engine, "fresh": True}
            found += [
                row.as_dict() | {"software_step_us": 0} for row in pf.compare(design, log, **options, **where).rows
            ]
        return found

    alone = numbers(workers=1)
    assert numbers(workers=2) == alone
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert numbers(scheduler=cluster.scheduler_address) == alone
        assert cluster.scheduler.n_tasks >= 12


def test_a_scheduler_that_does_not_answer_is_named():
    dask = pytest.importorskip("dask")
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(pf.PfgenError, match=r"Cannot reach a Dask scheduler at tcp://127\.0\.0\.1"):
            run([Square(1)], workers=None, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(pf.PfgenError, match=r"pfgen\[cluster\]"):
        run([Square(1)], workers=None, scheduler="never used")


def test_ctrl_c_stops_the_command_and_its_workers_without_a_traceback(tmp_path):
    command = [sys.executable, "-m", "pfgen", "compare", "growth", "--scheme", "residual", "--runs", "1000"]
    environment = os.environ | {"PFGEN_CACHE": str(tmp_path)}
    with subprocess.Popen(
        command,
        env=environment,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as study:
        while study.poll() is None and not any(tmp_path.rglob("*.json")):
            time.sleep(0.05)
        os.killpg(study.pid, signal.SIGINT)
        complaint = study.stderr.read()  # This ends only when every worker has.
    assert study.returncode == 130
    assert "finished runs are kept" in complaint
    assert "Traceback" not in complaint
