"""What an output says of where it came from."""

from collections.abc import Iterable, Mapping
from importlib.metadata import version

from damrisk.study.base.results import Result
from damrisk.study.model.fields import Key, describe
from damrisk.study.model.settings import StudySettings
from damrisk.study.model.snapshot import Snapshot

EXPORTED_BY = "Exported by"


def made_by(result: Result) -> str:
    """Return the version of damrisk and the revision of the method that made a result."""
    return f"damrisk {result.version} (method revision {result.revision})"


def result_source(result: Result) -> str:
    """Return a line that identifies a result by its analysis, version, seed and input hash."""
    return f"{result.analysis}, {made_by(result)}, seed {result.seed}, inputs {result.input_hash[:12]}."


def assumed_caveats(snapshot: Snapshot, keys: Iterable[Key]) -> list[str]:
    """Return one caveat that names the assumed or synthetic entries under `keys`, or none if there are none."""
    assumed = snapshot.assumed(keys)
    return [f"Assumed or synthetic data: {'; '.join(assumed)}."] if assumed else []


def about(snapshot: Snapshot, results: Mapping[str, Result]) -> list[tuple[str, str]]:
    """Return the first page of an export, as pairs of subject and statement."""
    settings, crs = snapshot.settings, snapshot.layers.crs
    sections = [(name,) for name, setting in describe(StudySettings).items() if setting.member]
    lines = [(EXPORTED_BY, f"damrisk {version('damrisk')}"), ("Study", settings.name), ("Note", settings.note)]
    lines += [("Units", "SI" if settings.units == "si" else "US customary"), ("Projection", crs.name if crs else "")]
    lines += [("Caveat", line) for line in assumed_caveats(snapshot, sections)]
    for name, result in results.items():
        lines.append(("Result", result_source(result)))
        for kind, said in ("caveat", result.caveats), ("finding", result.findings), ("warning", result.warnings):
            lines += [(f"{name} {kind}", line) for line in said]
    return [(subject, statement) for subject, statement in lines if statement]
