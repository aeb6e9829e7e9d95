"""Runs that are stopped and resumed, and runs on a real Dask scheduler with two worker processes on loopback."""

import errno
import json
import os
import pickle
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from command_line import damrisk, refused
from tanks import tanks

from damrisk.study import Cancelled, InputError, Study
from damrisk.study.base.long_runs import cluster as clusters
from damrisk.study.base.long_runs import journal as journals
from damrisk.study.base.long_runs.journal import Journal
from damrisk.study.base.long_runs.plain import pack, records_of, unpack
from damrisk.study.base.running import Run

LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def assert_same(one, other):
    assert list(one) == list(other) and (one.findings, one.warnings) == (other.findings, other.warnings)
    for table in one:
        pd.testing.assert_frame_equal(one[table], other[table], check_exact=True)


def kept(folder):
    return sorted(Path(folder).glob("results/*.unfinished/*"))


class Part(NamedTuple):
    values: np.ndarray
    label: str


def square(calls, chunk: int) -> Part:
    calls.append(chunk)
    return Part(np.full(100, chunk**2 + calls[0]), f"chunk {chunk}")


def attempt(folder, stop=None, inputs="a", seed=1, stages=(0,)):
    """Stages of one name, each of six chunks. Returns the chunks that were computed, and what was said."""
    computed, said = [], []
    with closing(Journal(folder, "demo", lambda: inputs, seed, said.append)) as journal:
        for offset in stages:
            calls = [offset]
            for number, part in enumerate(Run(seed, journal=journal).each("Stage", square, calls, range(6))):
                assert part.label == f"chunk {number}" and part.values.tolist() == [number**2 + offset] * 100
                if number + 1 == stop:
                    break
            computed += calls[1:]
    return computed, said


def test_plain_values_come_back_exactly():
    grid = np.arange(6.0).reshape(2, 3)
    value = {(1, "é\n"): [None, True, 0.1, -np.inf, 2**70, range(1, 9, 2), slice(3), np.float32(0.1)]}
    back, part, empty = unpack(pack((value, Part(grid.T, "x"), np.empty((0, 2), "i2"))), records_of(square))
    assert repr(back) == repr(value) and (empty.shape, empty.dtype) == ((0, 2), np.int16)
    assert type(part) is Part and (part.values == grid.T).all() and part.values.flags.fnc
    assert part.values.flags.writeable and part.values.flags.aligned


@pytest.mark.parametrize(
    "data",
    [
        b'["builtins.print", ["tuple", "end", "x"]]\n',
        b'["array", "|O", [1], "C"]\n12345678',
        b'["array", "<f8", [9], "C"]\n1',
        pickle.dumps(print),
        b"[" * 100_000 + b"\n",
        b"",
    ],
    ids=["foreign type", "objects", "short", "pickle", "deep", "empty"],
)
def test_nothing_but_plain_values_is_read(data):
    with pytest.raises(ValueError):
        unpack(data, records_of(square))


def test_only_a_few_values_wait():
    calls = [0]
    for number, _ in enumerate(Run(1, workers=2).each("Stage", square, calls, range(100))):
        assert len(calls) - 1 <= number + 8
    assert sorted(calls[1:]) == list(range(100))


def test_each_attempt_computes_only_what_is_missing(tmp_path):
    assert attempt(tmp_path, stop=2)[1] == []
    assert min(attempt(tmp_path, stop=4)[0]) == 2
    assert attempt(tmp_path) == ([4, 5], ["Resumed demo: 4 finished chunks were kept from before."])


def test_stages_of_one_name_do_not_collide(tmp_path):
    assert len(attempt(tmp_path, stages=(0, 7))[0]) == 12
    assert attempt(tmp_path, stages=(0, 7, 9))[0] == list(range(6))


def test_damaged_chunks_are_computed_again(tmp_path):
    attempt(tmp_path)
    (path,) = kept(tmp_path)
    data = bytearray(path.read_bytes())
    data[len(data) // 4] ^= 1
    path.write_bytes(data[:-1])
    assert attempt(tmp_path)[0] == [1, 5]


def test_chunks_that_vanish_in_the_run_are_computed_again(tmp_path):
    attempt(tmp_path, stop=3)
    with closing(Journal(tmp_path, "demo", lambda: "a", 1, print)) as journal:
        run = Run(1, journal=journal, progress=lambda *_: kept(tmp_path)[0].write_bytes(b""))
        assert [part.values[0] for part in run.map("Stage", square, [0], range(6))] == [0, 1, 4, 9, 16, 25]


@pytest.mark.parametrize("change", [{"inputs": "b"}, {"seed": 2}, {}])
def test_chunks_of_another_run_are_never_used_even_under_its_name(tmp_path, monkeypatch, change):
    attempt(tmp_path)
    (foreign,) = kept(tmp_path)
    if not change:
        monkeypatch.setattr(journals, "release", lambda: "another")
    assert attempt(tmp_path, **change) == (list(range(6)), [])
    (own,) = set(kept(tmp_path)) - {foreign}
    shutil.copy(foreign, own)
    assert attempt(tmp_path, **change) == (list(range(6)), [])


def test_stale_chunks_do_not_pile_up(tmp_path):
    for inputs in "abcdef":
        attempt(tmp_path, inputs=inputs)
    assert len(kept(tmp_path)) == 3
    Journal(tmp_path, "demo", lambda: "g", 1, print).discard()
    assert not list(tmp_path.iterdir())


def test_two_runs_at_once_leave_each_other_whole(tmp_path):
    both = [Journal(tmp_path, "demo", lambda: "a", 1, print) for _ in range(2)]
    stages = [Run(1, journal=each).each("Stage", square, [0], range(6)) for each in both]
    assert [one.label == other.label for one, other in zip(*stages, strict=True)] == [True] * 6
    for each in both:
        each.close()
    assert len(kept(tmp_path)) == 2 and attempt(tmp_path)[0] == []


def test_a_run_that_cannot_keep_its_chunks_says_so_and_goes_on(tmp_path, monkeypatch):
    def check(folder, cause):
        computed, (said,) = attempt(folder)
        assert computed == list(range(6)) and "cannot resume" in said and cause in said

    def filling(key, data, room=[1, 1]):  # noqa: B006
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return room.pop()

    check(None, "not been saved")
    (tmp_path / "results").touch()
    check(tmp_path, "cannot be written")
    (tmp_path / "results").unlink()
    monkeypatch.setattr(journals, "_checksum", filling)
    check(tmp_path, "No space left")
    assert kept(tmp_path) == []


def test_a_cancelled_run_of_several_rounds_outlasts_a_trial_and_resumes(tmp_path):
    study, cancel, rounds, said = tanks(), threading.Event(), set(), []
    study.set("pfha.tolerance", 0.02)
    whole = study.run("pfha")
    study.save(tmp_path)

    def progress(stage, done, total):
        rounds.update([stage.partition(":")[0]] * stage.startswith("Simulating"))
        if len(rounds) == 2 and done:
            cancel.set()

    with pytest.raises(Cancelled):
        study.run("pfha", progress=progress, cancel=cancel)
    study.run("pfha", events=200, notify=said.append)
    assert not said and len(kept(tmp_path)) == 1
    assert_same(whole, Study.open(tmp_path).run("pfha", notify=said.append))
    assert said[0].startswith("Resumed pfha") and not kept(tmp_path)


class Case(NamedTuple):
    """A saved study, and the result of its threaded run. `stage` begins the name of one with many chunks."""

    analysis: str
    folder: Path
    events: int | None
    stage: str
    threaded: object


@pytest.fixture(scope="module", params=["pfha", "flow_control"])
def case(request, tmp_path_factory):
    if request.param == "pfha":
        study, events, stage = tanks(), 70_000, "Simulating"
    else:
        study, events, stage = Study.example("gate-failures"), None, "Flow control"
        study.set("flow_control", {"most_faults": 2, "iterations": 40})
    threaded = study.run(request.param, events=events)
    study.save(folder := tmp_path_factory.mktemp(request.param))
    return Case(request.param, folder, events, stage, threaded)


KILLED = """
import json, sys, time
from damrisk.study import Study
folder, analysis, events, name = sys.argv[1:]
def progress(stage, done, total):
    if stage.startswith(name) and done == 3 < total:
        print(total, flush=True)
        time.sleep(600)
Study.open(folder).run(analysis, events=json.loads(events), progress=progress)
"""


def test_a_killed_run_resumes_and_gives_identical_tables(case):
    arguments = map(str, (case.folder, case.analysis, json.dumps(case.events), case.stage))
    with subprocess.Popen([sys.executable, "-c", KILLED, *arguments], stdout=subprocess.PIPE) as process:
        try:
            total = int(process.stdout.readline())
        finally:
            process.kill()
    said, computed = [], {}
    resumed = Study.open(case.folder).run(
        case.analysis, events=case.events, notify=said.append, progress=lambda s, done, _: computed.update({s: done})
    )
    assert_same(case.threaded, resumed)
    stage, done = next(each for each in computed.items() if each[0].startswith(case.stage))
    assert f"resumed after 3 of {total:,} chunks" in stage and done == total - 3
    assert said[0].startswith(f"Resumed {case.analysis}") and not kept(case.folder)


class Dask:
    """A scheduler and its workers, each a process that works in an empty folder."""

    def __init__(self, folder, processes):
        from distributed import Client

        self.folder, self.workers, file = folder, {}, folder / "scheduler.json"
        self.scheduler = self.start("dask_scheduler", "--port", "0", "--scheduler-file", file)
        self.processes = processes
        processes.append(self.scheduler)
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def start(self, program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *LOCAL, *map(str, arguments)]
        with (self.folder / "log").open("a") as log:
            return subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)

    def staffed(self, count=2):
        """With at least this many live workers."""
        for _ in range(count - sum(each.poll() is None for each in self.processes[1:])):
            options = "--nthreads", 1, "--no-nanny", "--memory-limit", 0, "--local-directory", self.folder
            self.processes.append(self.start("dask_worker", self.address, *options))
        until(lambda: len(self.client.nthreads()) >= count)
        by_pid = {each.pid: each for each in self.processes}
        self.workers = {name: by_pid.get(pid) for name, pid in self.client.run(os.getpid).items()}
        return self

    def chunks_given(self):
        """How many unfinished chunks each worker has."""
        return {name: sum("_perform" in key for key in keys) for name, keys in self.client.processing().items()}


def kill(processes):
    for process in processes:
        process.kill()
        process.wait()


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    processes = []
    try:
        started = Dask(tmp_path_factory.mktemp("cluster"), processes)
        yield started
        started.client.close()
    finally:
        kill(processes)


def test_a_worker_killed_in_the_run_changes_nothing(dask, case):
    killed = []

    def progress(stage, done, total):
        if stage.startswith(case.stage) and done and not killed:
            given = dask.chunks_given()
            if given[name := max(given, key=given.get)]:
                kill([dask.workers[name]])
                killed.append((done, total))

    address = dask.staffed().address
    result = Study.open(case.folder).run(case.analysis, events=case.events, scheduler=address, progress=progress)
    assert 0 < killed[0][0] < killed[0][1] and len(dask.client.nthreads()) == 1
    assert_same(case.threaded, result)


def test_a_run_cancelled_on_the_cluster_leaves_it_idle_and_resumes_on_threads(dask, tmp_path):
    study, cancel = tanks(), threading.Event()
    whole = study.run("pfha", events=20_000)
    study.save(tmp_path)
    dask.staffed(1)
    with pytest.raises(Cancelled):
        study.run(
            "pfha",
            events=20_000,
            scheduler=dask.address,
            cancel=cancel,
            progress=lambda _, n, __: n > 1 and cancel.set(),
        )
    until(lambda: not any(dask.chunks_given().values()) and not any(dask.client.has_what().values()))
    assert "Resumed pfha" in damrisk("run", tmp_path, "pfha", "--events", 20_000).err
    assert_same(whole, Study.open(tmp_path).result("pfha"))


@contextmanager
def on_workers(dask, change, undo):
    dask.staffed(1)
    dask.client.run(exec, f"import sys, damrisk.study.base.long_runs.release as r; {change}", {})
    try:
        yield
    finally:
        dask.client.run(exec, f"import sys; {undo}", {})


@pytest.mark.parametrize(
    ("change", "undo", "message"),
    [
        (
            "sys.aside = r, r.release; r.release = lambda: '0.0.9'",
            "sys.aside[0].release = sys.aside[1]",
            "has damrisk 0.0.9, and this is",
        ),
        (
            "sys.aside = r; sys.modules[r.__name__] = None",
            "sys.modules[sys.aside.__name__] = sys.aside",
            "has no damrisk",
        ),
    ],
    ids=["another", "none"],
)
def test_a_worker_with_another_damrisk_or_none_is_refused(dask, tmp_path, change, undo, message):
    tanks().save(tmp_path)
    with on_workers(dask, change, undo):
        said = refused("run", tmp_path, "--scheduler", dask.address)
    assert message in said and "The worker tcp://127.0.0.1" in said


def test_the_window_runs_on_the_scheduler_that_the_user_names(dask, desk, tmp_path):
    dask.staffed(1)
    tanks().save(folder := tmp_path / "study")
    desk.document.open(Study.open(folder))
    desk.command("Run on a cluster…")
    field = desk.dialog.fields.editors["scheduler"].field
    desk.type(field, "head", enter=False)
    desk.press("OK")
    assert desk.dialog
    desk.type(field, dask.address, enter=False)
    desk.press("OK")
    before = sum(dask.client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    desk.document.run("pfha", 2000)
    desk.settle()
    assert desk.document.status("pfha") == "done"
    assert sum(dask.client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > before
    assert not [path for path in folder.rglob("*") if path.is_file() and b"127.0.0.1" in path.read_bytes()]


def test_losing_every_worker_and_then_the_scheduler_is_reported(dask, monkeypatch):
    """The last to use the cluster."""
    monkeypatch.setattr(clusters, "PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr(clusters, "_COUNT_SECONDS", 0.1)
    dask.staffed(1)
    with clusters.connected(dask.address) as cluster:
        kill(dask.processes[1:])
        with pytest.raises(InputError, match="lost all its workers"):
            Run(1, cluster=cluster).map("Stage", square, [0], range(3))
        with pytest.raises(InputError, match="has no workers"):
            tanks().run("pfha", scheduler=dask.address)
        kill([dask.scheduler])
        with pytest.raises(InputError, match="was lost"):
            Run(1, cluster=cluster).map("Stage", square, [0], range(3))


def test_bad_addresses_and_a_missing_extra_are_refused(tmp_path, monkeypatch):
    tanks().save(tmp_path)
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    for address in "", "head", "8786", "http://127.0.0.1:1":
        assert "no scheduler's address" in refused("run", tmp_path, "--scheduler", address)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "cannot be reached" in refused("run", tmp_path, "--scheduler", address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "damrisk[cluster]" in refused("run", tmp_path, "--scheduler", address)
    damrisk("run", tmp_path, "--events", 100)
