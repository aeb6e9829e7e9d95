"""The credibility checklist. A line passes only where something was compared and found sound."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from damrisk.core.errors import listing, percent
from damrisk.study.analyses.audits import judged
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import Check, Topic, Verdict
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.report.parts import Part
from damrisk.study.watershed.scope import Scope

_OWN = Topic.CONVERGENCE, Topic.CURVES, Topic.LEVELS
"""The topics that only the analysis itself can judge."""


class Evidence(NamedTuple):
    """One verdict with its reason, and the titles of the analyses that it applies to."""

    verdict: Verdict
    text: str
    analyses: list[str]


class Line(NamedTuple):
    """One topic of the checklist, with its evidence sorted gravest first. Its verdict is that of the gravest."""

    topic: Topic
    evidence: list[Evidence]

    @property
    def verdict(self) -> Verdict:
        return self.evidence[0].verdict if self.evidence else Verdict.MOOT


def checklist(snapshot: Snapshot, parts: Sequence[Part]) -> list[Line]:
    """Return a line for each topic. Evidence that several analyses share is given once."""
    said: dict[Check, list[str]] = {}
    for part in parts:
        for check in dict.fromkeys(_checks(snapshot, part)):
            said.setdefault(check, []).append(part.title)
    order = sorted(said, key=lambda check: list(Verdict).index(check.verdict))
    return [
        Line(topic, [Evidence(each.verdict, each.evidence, said[each]) for each in order if each.topic == topic])
        for topic in Topic
    ]


def _checks(snapshot: Snapshot, part: Part) -> Iterator[Check]:
    if (result := part.result) is None:
        yield Check(Topic.CURRENT, Verdict.FLAGGED, "It is set up, but has not been run.")
        yield from (Check(topic, Verdict.UNCHECKED, "Not run.") for topic in Topic if topic != Topic.CURRENT)
        return
    stale = [f"It is out of date: {result.why_out_of_date}."] if result.out_of_date else []
    yield from judged(Topic.CURRENT, stale, "The stored input hash is that of the study as it stands.")
    assumed = ["It rests on inputs marked as assumed or synthetic: see Assumed values."] if result.assumed else []
    yield from judged(Topic.ASSUMED, assumed, "None of its inputs is marked as assumed or synthetic.")
    if result.unconverged:
        yield Check(Topic.CONVERGENCE, Verdict.FLAGGED, result.unconverged[0].upper() + result.unconverged[1:])
    if result.out_of_date:
        lost = "It is out of date, so it is not compared with the study as it stands."
        yield from (Check(topic, Verdict.UNCHECKED, lost) for topic in (*_OWN, Topic.BASINS, Topic.RAIN))
        return
    inputs = part.analysis.inputs(snapshot)
    yield from _own(snapshot, part, result)
    yield from _basins(snapshot) if ("runoff",) in inputs else ()
    yield from _rain_records(snapshot, inputs)


def _own(snapshot: Snapshot, part: Part, result: Result) -> list[Check]:
    """Return the analysis's own checks, and "not checked" for each topic of `_OWN` that they leave out."""
    try:
        checks = list(part.analysis.report.checks(snapshot, result))
    except KeyError:
        lacking = "The stored result lacks a table or column that the check reads. Run it again."
        return [Check(topic, Verdict.UNCHECKED, lacking) for topic in (*_OWN, Topic.RAIN)]
    covered = {check.topic for check in checks} | ({Topic.CONVERGENCE} if result.unconverged else set())
    silent = "The analysis makes no such check."
    return checks + [Check(topic, Verdict.UNCHECKED, silent) for topic in _OWN if topic not in covered]


def _basins(snapshot: Snapshot) -> Iterator[Check]:
    from damrisk.study.hydrology.subbasins import runoff_of

    used = {name: runoff_of(snapshot, basin) for name, basin in Scope.of(snapshot).basins.items()}
    if assumed := [name for name, runoff in used.items() if runoff.assumed]:
        share = f"{len(assumed):,} of {len(used):,} basins have runoff parameters that are marked as assumed"
        yield Check(Topic.BASINS, Verdict.FLAGGED, f"{share}: {listing(assumed)}.")
    sources: dict[str, list[str]] = {}
    for name, runoff in used.items():
        if not runoff.assumed:
            sources.setdefault(runoff.note, []).append(name)
    for note, names in sources.items():
        declared = f"The runoff parameters of {listing(names)} are marked as calibrated"
        if note:
            yield Check(Topic.BASINS, Verdict.PASS, f"{declared}, with this source: {note}")
        else:
            yield Check(Topic.BASINS, Verdict.UNCHECKED, f"{declared}, but no note gives their source.")


def _rain_records(snapshot: Snapshot, inputs: Sequence[Key]) -> Iterator[Check]:
    for name, record in snapshot.settings.records.items():
        if record.kind == "rain-record" and record.series and ("records", name) in inputs:
            missing = float(np.isnan(record.series.values).mean())
            gaps = [f"The record {name} lacks {percent(missing)} of its readings."] if missing > 0 else []
            yield from judged(Topic.RAIN, gaps, f"The record {name} has no gap ({record.series.span}).")
