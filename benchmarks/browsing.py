"""The window's table of all 552,960 scenarios of gate-failures, with random counts."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.editing import wait
from benchmarks.measure import Figure
from damrisk.app.desktop.launch import application
from damrisk.app.desktop.qt import Qt, QtCore
from damrisk.app.desktop.window import Window
from damrisk.study import Study
from damrisk.study.analyses.flow_control.criticality import Criticality
from damrisk.study.analyses.flow_control.simulation import Job, no_counts, scenario_table
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run


def measure() -> Iterator[Figure]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    study, running = Study.example("gate-failures"), application()
    study.set("flow_control.most_faults", None)
    job, random = Job.of(study.snapshot, "Dam", 2000, Run(1)), np.random.default_rng(1)
    credited, own = no_counts(job, job.space.indices(np.arange(job.space.count)))
    credited.episodes[:] = job.iterations
    own[:, 0] = credited.failures[:] = random.binomial(job.iterations, 0.003 * job.space.faults(credited.scenario))
    scenarios = scenario_table(study.get("controls.Dam"), job, credited, own).assign(dam="Dam")
    began = time.perf_counter()
    result = Result(Criticality(study.snapshot, "Dam", scenarios).tables(), analysis="flow_control")
    yield Figure("probabilities and rankings", time.perf_counter() - began, "s")
    with tempfile.TemporaryDirectory() as settings:
        QtCore.QSettings.setPath(QtCore.QSettings.IniFormat, QtCore.QSettings.UserScope, settings)
        window = Window()
        window.resize(1920, 1040)
        window.show()
        window.document.open(study)
        window.tabs.setCurrentWidget(tables := window.tables)
        wait(lambda: not window.document.tasks.running)
        window.document.results[result.analysis] = result

        def timed(name: str, step: Callable[[], object]) -> Figure:
            began = time.perf_counter()
            step()
            running.processEvents()
            tables.repaint()
            return Figure(name, 1000 * (time.perf_counter() - began), "ms")

        def sort(column: str) -> None:
            place = list(tables.model.frame).index(column)
            tables.view.horizontalHeader().setSortIndicator(place, Qt.DescendingOrder)

        def keep(text: str) -> None:
            tables.filter.setText(text)
            tables.filter.editingFinished.emit()

        tables.show_table("flow_control", "dams")
        yield timed("showing the table", lambda: tables.show_table("flow_control", "scenarios"))
        yield timed("scrolling", lambda: tables.view.verticalScrollBar().setValue(300_000))
        yield timed("selecting a row", lambda: tables.view.selectRow(300_005))
        yield timed("selecting all", tables.view.selectAll)
        yield timed("sorting by text", lambda: sort("states"))
        yield timed("sorting by a number", lambda: sort("failure_frequency"))
        yield timed("filtering by text", lambda: keep("access road"))
        yield timed("adding a condition", lambda: keep("access road, faults <= 6"))
        window.close_now()
