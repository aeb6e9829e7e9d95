"""Saves that are killed, that run out of room, that race, and that may not write: `python mishaps.py FOLDER N`.

Each attempt is a fork of this one warmed process. It prints what every attempt left, as JSON.
Every Nth kill is of `Study.save` itself, and the others of a quicker replay.
"""

import gc
import itertools
import json
import os
import random
import resource
import shutil
import signal
import sys
import time
import traceback
from pathlib import Path

from damrisk.study import InputError, Study
from damrisk.study.base import transaction

FIXTURE = Path(__file__).parent / "study/storage/format-1-sections"
REFUSED, NOBODY = 2, 65534


def start(work, *arguments):
    if child := os.fork():
        return child
    try:
        work(*arguments)
        os._exit(0)
    except InputError:
        os._exit(REFUSED)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def status(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def parts(folder):
    """The study's files and the result's, as the next program to open it finds them."""
    with transaction.held_for_reading(folder):
        found = files(folder)
    result = {name: found.pop(name) for name in list(found) if name.startswith("results/ranking/")}
    return found, result


class Save:
    """A save that changes settings, a table, a layer and a result, and deletes a grid."""

    def __init__(self, place):
        self.folder, self._original = place / "study", shutil.copytree(FIXTURE, place / "original")
        self.restore()
        self.old, self.study = parts(self.folder), Study.open(self.folder)
        self.study.set("ranking.currency_factor", 3)
        self.study.set("hydrographs.Design.flow", [[hour, hour % 7] for hour in range(50)])
        self.study.set("basins.Hill.lag_h", 3)
        self.study.set("grids.Ground", None)
        self.study.run("ranking", workers=1)
        assert status(start(self.study.save)) == 0
        self.new = parts(self.folder)
        self.changes = [
            {name: new.get(name) for name in old | new if old.get(name) != new.get(name)}
            for old, new in zip(self.old, self.new, strict=True)
        ]
        self.restore()

    def restore(self):
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self._original, self.folder, copy_function=os.link)

    def replay(self):
        """The same files by the same steps, without the time that it takes to encode them."""
        for changes in self.changes:
            with transaction.locked(self.folder):
                transaction.commit(self.folder, changes)

    def outcome(self):
        found = parts(self.folder)
        if found != self.old:
            self.restore()
        ages = zip(found, self.old, self.new, strict=True)
        return "{} study, {} result".format(*("old" if a == b else "new" if a == c else "broken" for a, b, c in ages))


def traced(work, at_line):
    """Calls `at_line` before each line that writes, moves or clears files."""
    codes = {function.__code__ for function in (transaction.commit, transaction._write, transaction._roll_back)}

    def trace(*_):
        at_line()
        return trace

    sys.settrace(lambda frame, *_: trace if frame.f_code in codes else None)
    work()
    sys.settrace(None)


def kills(save, whole_every):
    """Half die at a line, and half up to 2 ms after one, which may be inside a library or a system call."""

    def die(work, line, delay):
        passed = itertools.count()

        def at_line():
            if next(passed) == line:
                signal.setitimer(signal.ITIMER_REAL, delay) if delay else os.kill(os.getpid(), signal.SIGKILL)

        traced(work, at_line)
        time.sleep(1)

    lines, draws = itertools.count(), random.Random(1)
    traced(save.replay, lines.__next__)
    assert save.outcome() == "new study, new result"
    for number, line in enumerate(draws.sample(range(next(lines)), 100)):
        work = save.replay if number % whole_every else save.study.save
        yield status(start(die, work, line, number % 2 * draws.uniform(1e-5, 2e-3))), save.outcome()


def full_disks(save):
    def cramped(size):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        save.study.save()

    layers = len(save.old[0]["layers.gpkg"])
    for size in 100, layers - 1, layers, 10**6:
        yield status(start(cramped, size)), save.outcome()


def race(save):
    """Two processes that opened the study together each add 1 to its seed, and run an analysis."""

    def add(study):
        study.set("seed", study.get("seed") + 1)
        try:
            study.save()
        except InputError as error:
            assert "changed on disk" in str(error)
            return add(Study.open(save.folder))
        return study.run("ranking", workers=1)

    opened = Study.open(save.folder)
    statuses = [status(child) for child in [start(add, opened) for _ in range(2)]]
    study = Study.open(save.folder)
    return statuses, study.get("seed"), study.result("ranking")["dams"]["trf_max"].tolist()


def read_only(save):
    """The status of reading, and of saving where the folder is read-only, and where only its lock is."""

    def as_user(work):
        if os.getuid() == 0:
            os.setuid(NOBODY)
        work()

    def read():
        study = Study.open(save.folder)
        assert study.get("seed") == 7 and len(study.result("ranking")["dams"]) == 2

    save.restore()
    before = files(save.folder)
    save.folder.chmod(0o555)
    statuses = [status(start(as_user, work)) for work in (read, save.study.save)]
    save.folder.chmod(0o777)
    locks = [(save.folder / ".lock").exists()]
    (save.folder / ".lock").touch(0o444)
    statuses += [status(start(as_user, work)) for work in (read, save.study.save)]
    return statuses, locks, files(save.folder) == before


if __name__ == "__main__":
    os.environ["OGR_CURRENT_DATE"] = "2026-01-01T00:00:00.000Z"  # so that every new GeoPackage has the same bytes
    os.fsync = lambda _: None  # a killed process loses nothing that it has written
    one = Save(Path(sys.argv[1]))
    gc.freeze()
    found = {"kills": list(kills(one, int(sys.argv[2]))), "full_disks": list(full_disks(one))}
    print(json.dumps(found | {"race": race(one), "read_only": read_only(one)}))
