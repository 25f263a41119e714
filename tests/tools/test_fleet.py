"""Jobs give the same results on local cores and on a cluster, whatever fails on the way."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from fleet_jobs import shout

from edgelex import Model
from edgelex.errors import EdgelexError, InputError
from edgelex_tools import read_recording, train
from edgelex_tools.fleet import Job, cluster, run_jobs
from edgelex_tools.fleet.recordings import files_read, name_recordings
from edgelex_tools.series.simulation import simulate_ecg


def make_jobs(folder, texts, **options):
    jobs = []
    for name, text in texts.items():
        path = folder / f"{name}.txt"
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
        arguments = {"path": str(path), "log": str(folder / "log"), **options}
        jobs.append(Job(name, shout, arguments, (path,), (folder / "out" / name,)))
    return jobs


def run(folder, jobs, **options):
    """The outcomes, and the names of the jobs that really ran."""
    (folder / "log").write_text("")
    outcomes = run_jobs(jobs, folder / "ledger", **options)
    return outcomes, sorted((folder / "log").read_text().split())


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_no_failure_stops_the_rest(tmp_path):
    jobs = make_jobs(tmp_path, {"a": "crash", "b": "bad", "c": "fine", "d": "bug", "e": "well"})
    (a, b, c, d, e), ran = run(tmp_path, jobs, workers=2)
    assert ran == ["a", "a", "b", "c", "d", "e"]
    assert "worker died" in a.failure.message
    assert (b.failure.message, b.failure.is_bad_input) == ("It is bad. Mend it.", True)
    assert (d.failure.message, d.failure.is_bad_input) == ("KeyError: 'oops'", False)
    assert c.value == e.value == {"length": 4, "pair": [1, 2]}
    assert {p.name: p.read_text() for p in (tmp_path / "out").iterdir()} == {
        "c": "FINE",
        "e": "WELL",
    }


def test_a_rerun_does_only_what_failed_or_changed(tmp_path):
    texts = {"a": "one", "b": "two", "c": "bad", "d": "four", "e": "five"}
    first, _ = run(tmp_path, make_jobs(tmp_path, texts), workers=1)
    again, ran = run(tmp_path, make_jobs(tmp_path, texts), workers=1)
    assert ran == ["c"]
    assert [outcome.value for outcome in again] == [outcome.value for outcome in first]
    assert [outcome.reused for outcome in again] == [True, True, False, True, True]

    texts |= {"a": "ones", "c": "mended"}
    (tmp_path / "out/b").unlink()
    (tmp_path / "out/d").write_text("FOUL")
    assert run(tmp_path, make_jobs(tmp_path, texts), workers=1)[1] == list("abcd")
    assert run(tmp_path, make_jobs(tmp_path, texts), workers=1)[1] == []
    assert run(tmp_path, make_jobs(tmp_path, texts), workers=1, redo=True)[1] == list("abcde")
    for times in ({"times": 2}, {}):
        assert run(tmp_path, make_jobs(tmp_path, texts, **times), workers=1)[1] == list("abcde")


@pytest.mark.parametrize("damage", [b"", b"[]", b'{"format": 2}', b"\xff"])
def test_a_damaged_ledger_costs_only_the_job(tmp_path, damage):
    jobs = make_jobs(tmp_path, {"a": "one"})
    run(tmp_path, jobs)
    next((tmp_path / "ledger").iterdir()).write_bytes(damage)
    assert run(tmp_path, jobs)[1] == ["a"]


def test_an_interrupted_run_keeps_what_it_finished_and_leaves_no_worker(tmp_path):
    jobs = make_jobs(tmp_path, {"a": "hang once", "b": "two"})

    def interrupt(_outcome):
        wait_for((tmp_path / "a.txt.pid").exists)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, jobs, workers=2, on_outcome=interrupt)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "a.txt.pid").read_text()), 0)
    assert run(tmp_path, jobs)[1] == ["a"]


def test_no_job_may_overwrite_an_input_or_anothers_output(tmp_path):
    (a,) = make_jobs(tmp_path, {"a": "one"})
    for outputs, message in ((a.inputs, "one of the inputs"), (a.outputs, "would both write")):
        with pytest.raises(InputError, match=message):
            run(tmp_path, [a, Job("b", shout, outputs=outputs)])


def test_recordings_get_short_distinct_names(tmp_path):
    for name in (
        "ann/ecg.csv",
        "bob/ecg.csv",
        "bob/x.csv.gz",
        "bob/y.npy",
        "bob/y.txt",
        "bob/z.md",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    names = name_recordings([tmp_path / "ann/ecg.csv", tmp_path / "bob", tmp_path / "ann"])
    assert list(names) == ["ann-ecg", "bob-ecg", "x", "y.npy", "y.txt"]


def test_a_segmented_record_is_one_recording_of_all_its_files(tmp_path):
    (tmp_path / "m.hea").write_text("m/2 1 250 4\ns1 2\n~ 2\n")
    (tmp_path / "s1.hea").write_text("s1 1 250 2\ns1.dat 16\n# a remark\n")
    assert list(name_recordings([tmp_path])) == ["m"]
    assert [path.name for path in files_read(tmp_path / "m.hea")] == ["m.hea", "s1.hea", "s1.dat"]


@contextmanager
def dask_cluster(folder, workers):
    """A real scheduler on loopback. Yields its address, and its and the workers' processes."""
    pytest.importorskip("distributed")
    paths = [str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    processes = []

    def start(*arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", *arguments, *loopback]
        processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))

    try:
        card = folder / "scheduler.json"
        start("distributed.cli.dask_scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        alone = ["--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]
        for _ in range(workers):
            start("distributed.cli.dask_worker", address, *alone)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def write_ecgs(folder):
    folder.mkdir()
    for seed, name in enumerate(("ann", "bob", "cy")):
        samples = simulate_ecg(40, 250, seed=seed).samples
        np.savetxt(folder / f"{name}.csv", samples, "%.4f", header="rate_hz: 250\nII")
    (folder / "broken.csv").write_text("no numbers here\n")
    return folder


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, edgelex):
    texts = {"a": "hang once", "b": "bad", **{name: name * 3 for name in "cdefg"}}
    jobs = make_jobs(tmp_path, texts)
    ward = write_ecgs(tmp_path / "ward")
    with dask_cluster(tmp_path, 2) as (address, processes), ThreadPoolExecutor(1) as thread:
        running = thread.submit(run, tmp_path, jobs, scheduler=address)
        wait_for((tmp_path / "a.txt.pid").exists)
        busy = int((tmp_path / "a.txt.pid").read_text())
        assert busy in [worker.pid for worker in processes[1:]]
        os.kill(busy, signal.SIGKILL)
        remote, ran = running.result(120)
        edgelex("train", "--each", ward, "-o", tmp_path / "far", "--scheduler", address, status=1)
    assert ran.count("a") == 2
    assert (tmp_path / "out/a").read_text() == "HANG ONCE"
    assert run(tmp_path, jobs, workers=1, redo=True)[0] == remote

    edgelex("train", "--each", ward, "-o", tmp_path / "near", "--workers", 2, status=1)
    for name in ("ann", "bob", "cy"):
        alone = train(read_recording(ward / f"{name}.csv")).to_bytes()
        assert (tmp_path / f"far/{name}.elx").read_bytes() == alone
        assert (tmp_path / f"near/{name}.elx").read_bytes() == alone


def test_a_scheduler_with_no_workers_or_one_that_dies_ends_the_wait(tmp_path, monkeypatch):
    jobs = make_jobs(tmp_path, {"a": "one"})
    monkeypatch.setattr(cluster, "_POLL_S", 0.1)
    with dask_cluster(tmp_path, 0) as (address, (scheduler,)):
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "_NO_WORKER_TIMEOUT_S", 0.3)
            with pytest.raises(EdgelexError, match="has no workers"):
                run(tmp_path, jobs, scheduler=address)
        wait = cluster._next_ended
        monkeypatch.setattr(cluster, "_next_ended", lambda *a: scheduler.kill() or wait(*a))
        with pytest.raises(EdgelexError, match="was lost"):
            run(tmp_path, jobs, scheduler=address)


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 0.5)
    jobs = make_jobs(tmp_path, {"a": "one"})
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(EdgelexError, match="No Dask scheduler answers"):
            run(tmp_path, jobs, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    with pytest.raises(InputError, match="not a scheduler's address"):
        run(tmp_path, jobs, scheduler="")


def test_train_each_reports_every_recording_and_skips_those_done(tmp_path, edgelex):
    ward = write_ecgs(tmp_path / "ward")
    command = ["train", "--each", ward, "-o", tmp_path / "models", "--workers", 1, "--json"]
    first = json.loads(edgelex(*command, status=1).stdout)
    assert [failure["record"] for failure in first["failed"]] == ["broken"]
    assert [Model.load(m["model"]).id for m in first["models"]] == [
        m["id"] for m in first["models"]
    ]
    (ward / "broken.csv").write_bytes((ward / "ann.csv").read_bytes())
    again = json.loads(edgelex(*command).stdout)
    assert [m["record"] for m in again["models"] if not m["skipped"]] == ["broken"]
