"""What the report says, in order."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from importlib.metadata import version

from damrisk.core.errors import listing
from damrisk.study import catalog
from damrisk.study.analyses.portfolio.page import portfolio
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import Verdict
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.output.maps import draw_map
from damrisk.study.output.provenance import made_by, result_source
from damrisk.study.output.themes import STUDY
from damrisk.study.report import exhibits
from damrisk.study.report.blocks import (
    Block,
    Bullets,
    Cell,
    Contents,
    Heading,
    Paragraph,
    Picture,
    Report,
    Table,
    numbered,
    typeset,
)
from damrisk.study.report.checklist import Line, checklist
from damrisk.study.report.inputs import input_blocks, source_tables
from damrisk.study.report.methods import methods
from damrisk.study.report.parts import Part, briefly, parts_of

_MOST_FINDINGS, _MOST_WARNINGS, _MOST_EVIDENCE = 60, 100, 20
_PORTFOLIO_WIDTH = 8.3
_TONES = {Verdict.FLAGGED: "bad", Verdict.UNCHECKED: "open", Verdict.PASS: "good", Verdict.MOOT: ""}
_KEY = (
    "Flagged: something was found that a reviewer must weigh. Not checked: the program cannot tell, so check it by "
    "other means. Pass: it was compared and found sound. A line takes the gravest verdict of its evidence."
)


def build_report(snapshot: Snapshot, results: Mapping[str, Result]) -> Report:
    """Return the report on the study and its `results`. Its pictures are not yet drawn."""
    parts = parts_of(snapshot, results)
    lines = checklist(snapshot, parts)
    done = [(part, part.result) for part in parts if part.result is not None]
    chapters = {
        "Findings": _findings(snapshot, parts, results),
        "Credibility checklist": _checklist(lines),
        "Maps": _maps(snapshot, done),
        "Charts": _charts(snapshot, done),
        "Tables": _tables(snapshot, done),
        "Inputs": input_blocks(snapshot, [part.analysis.name for part in parts]),
        "Assumed values": _assumed(snapshot, done),
        "Methods": methods([part for part, _ in done]),
        "Convergence and warnings": _warnings(snapshot, parts),
    }
    blocks = list(_front(snapshot, parts, lines))
    for title, chapter in chapters.items():
        blocks += [Heading(title), *(list(chapter) or [Paragraph("There is nothing to show.")])]
    faults = dict.fromkeys(fault for part in parts for fault in part.faults)
    alerts = [f"Some analyses are {', '.join(faults)}"] if faults else []
    if any(result.assumed for _, result in done):
        alerts.append("Rests on assumed or synthetic data")
    subtitle = f"Flood risk report, made on {date.today()} by damrisk {version('damrisk')}"
    return Report(snapshot.settings.name, subtitle, ". ".join(alerts), numbered(blocks))


def _verdict(verdict: Verdict) -> Cell:
    return Cell(verdict.value, _TONES[verdict])


def _analyses_concerned(line: Line) -> str:
    """Return the analyses that make a line flagged or unchecked, or "" if it is neither."""
    if line.verdict not in (Verdict.FLAGGED, Verdict.UNCHECKED):
        return ""
    titles = (title for each in line.evidence if each.verdict == line.verdict for title in each.analyses)
    return listing(dict.fromkeys(titles), 9)


def _front(snapshot: Snapshot, parts: Sequence[Part], lines: Sequence[Line]) -> Iterator[Block]:
    if snapshot.settings.note:
        yield Paragraph(snapshot.settings.note)
    rows: list[Sequence[str | Cell]] = []
    for part in parts:
        state = Cell(", ".join(part.faults), "bad") if part.faults else Cell("Up to date", "good")
        made = part.result
        stamp = ("",) * 3 if made is None else (str(made.seed), made.version, made.input_hash[:12])
        rows.append((part.title, state, *stamp))
    if rows:
        yield Table("The analyses", ("Analysis", "State", "Seed", "Version", "Input hash"), rows)
    else:
        yield Paragraph("No analysis is set up, so there are no results.", "caveat")
    summary = [(line.topic.value, _verdict(line.verdict), _analyses_concerned(line)) for line in lines]
    yield Table("The credibility checklist in brief", ("Check", "Verdict", "In"), summary)
    yield Contents()


def _list(lines: Sequence[str], most: int) -> Iterator[Block]:
    yield Bullets([typeset(line) for line in lines[:most]])
    if len(lines) > most:
        yield Paragraph(f"{len(lines) - most:,} more are left out. An export holds them all.", "caveat")


def _findings(snapshot: Snapshot, parts: Sequence[Part], results: Mapping[str, Result]) -> Iterator[Block]:
    if len(results) > 1 and len(snapshot.layers["dams"]):
        whole = portfolio(snapshot, results.get)
        if whole["portfolio"][["risk_class", "danger_level", "own", "worst_combination"]].notna().any(axis=None):
            chart = whole.charts[0]
            inches = _PORTFOLIO_WIDTH, chart.inches[1]
            yield Bullets(whole.findings)
            figure = partial(exhibits.chart_figure, whole, chart, {}, snapshot.settings.units, inches)
            yield Picture("The portfolio of dams", figure)
    for part in parts:
        yield Heading(part.heading, 2)
        if (result := part.result) is None:
            yield Paragraph("It is set up, but has not been run. This report holds nothing of it.", "caveat")
            continue
        yield from (Paragraph(line, "caveat") for line in briefly(result).caveats)
        yield from _list(result.findings, _MOST_FINDINGS)
        warned = " Read with its warnings, in the last chapter." if result.warnings else ""
        yield Paragraph(f"From {result_source(result)}{warned}", "small")


def _checklist(lines: Sequence[Line]) -> Iterator[Block]:
    yield Paragraph(_KEY)
    for line in lines:
        yield Heading(f"{line.topic.value}: {line.verdict.value.lower()}", 2)
        if rows := [(_verdict(each.verdict), ", ".join(each.analyses), typeset(each.text)) for each in line.evidence]:
            cut = f"The gravest {_MOST_EVIDENCE} of {len(rows):,}." if len(rows) > _MOST_EVIDENCE else ""
            yield Table("", ("Verdict", "Analysis", "Evidence"), rows[:_MOST_EVIDENCE], note=cut)
        else:
            yield Paragraph("No analysis of this study has any such input or result.")


def _maps(snapshot: Snapshot, done: Sequence[tuple[Part, Result]]) -> Iterator[Block]:
    if snapshot.layers.bounds:
        yield Picture("Study area", partial(draw_map, snapshot, {}, STUDY, {}, exhibits.UPRIGHT))
        for part, result in done:
            yield from exhibits.maps(snapshot, result, part.analysis.report)
        if minor := [each.name for part, of in done for each in of.themes if each.name in part.analysis.report.minor]:
            yield Paragraph(f"Themes left out, which damrisk draws on request: {', '.join(minor)}.", "small")


def _charts(snapshot: Snapshot, done: Sequence[tuple[Part, Result]]) -> Iterator[Block]:
    for part, result in (each for each in done if each[1].charts):
        section = part.analysis.report
        yield Heading(part.heading, 2)
        if minor := [chart.name for chart in result.charts if chart.name in section.minor]:
            yield Paragraph(f"Charts left out, which damrisk draws on request: {', '.join(minor)}.", "small")
        shown = [chart for chart in result.charts if chart.name not in (*section.minor, *section.convergence)]
        yield from exhibits.charts(result, section, shown, snapshot.settings.units)


def _tables(snapshot: Snapshot, done: Sequence[tuple[Part, Result]]) -> Iterator[Block]:
    for part, result in done:
        yield Heading(part.heading, 2)
        yield from exhibits.tables(result, part.analysis.report, snapshot.settings.units)


def _assumed(snapshot: Snapshot, done: Sequence[tuple[Part, Result]]) -> Iterator[Block]:
    if rows := [(part.heading, "; ".join(dict.fromkeys(result.assumed))) for part, result in done if result.assumed]:
        yield Table("What each result assumes", ("Analysis", "Assumed or synthetic"), rows)
    elif done:
        yield Paragraph("No result rests on an input that is marked as assumed or synthetic.")
    yield from source_tables(snapshot)


def _gathered(lines: Sequence[str], dams: Sequence[str]) -> list[str]:
    """Merge the `lines` that differ only in one dam's name into one line, which names all those dams."""
    text = " ".join(lines)
    named = sorted((dam for dam in dams if dam and dam in text), key=len, reverse=True)
    if not named:
        return list(lines)
    name, alike = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, named))})(?!\w)"), dict[tuple[str, str], list[str]]()
    for line in lines:
        before, dam, after = parts if len(parts := name.split(line)) == 3 else (line, "", "")
        alike.setdefault((before, after), []).append(dam)
    return [before + ", ".join(dict.fromkeys(group)) + after for (before, after), group in alike.items()]


def _warnings(snapshot: Snapshot, parts: Sequence[Part]) -> Iterator[Block]:
    for part in parts:
        yield Heading(part.heading, 2)
        if (result := part.result) is None:
            problems = [str(each) for each in catalog.problems(snapshot, [part.analysis.name])]
            yield Paragraph(f"It has not been run. A check of its inputs finds {'this:' if problems else 'nothing.'}")
            yield from _list(problems, _MOST_WARNINGS)
            continue
        section = part.analysis.report
        yield Paragraph(f"Seed {result.seed}, {made_by(result)}, input hash {result.input_hash}.", "small")
        yield from (Paragraph(line, "caveat") for line in briefly(result).caveats)
        yield from _list(
            _gathered(result.warnings, snapshot.layers.names("dams")) or ["It gave no warning."], _MOST_WARNINGS
        )
        shown = [chart for chart in result.charts if chart.name in section.convergence]
        yield from exhibits.charts(result, section, shown, snapshot.settings.units)
