"""Each analysis as the report sees it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from damrisk.study import catalog
from damrisk.study.base.results import Result
from damrisk.study.framework.analysis import Analysis
from damrisk.study.model.snapshot import Snapshot


class Part(NamedTuple):
    """An analysis with its result, which is None if the analysis is set up but has not been run."""

    analysis: Analysis
    result: Result | None

    @property
    def title(self) -> str:
        return catalog.title(self.analysis.name)

    @property
    def faults(self) -> list[str]:
        """The labels that warn of a result that is missing, out of date or unconverged."""
        if self.result is None:
            return ["NOT RUN"]
        faults = ["OUT OF DATE"] if self.result.out_of_date else []
        if self.result.unconverged:
            faults.append("NOT CONVERGED")
        return faults

    @property
    def heading(self) -> str:
        return f"{self.title} ({', '.join(self.faults)})" if self.faults else self.title


def parts_of(snapshot: Snapshot, results: Mapping[str, Result]) -> list[Part]:
    """Return the analyses that are run or set up, leading ones first and otherwise each before those it draws on."""
    names = [name for name, each in catalog.ANALYSES.items() if name in results or each.wanted(snapshot)]
    parts = [Part(catalog.find(name), results.get(name)) for name in reversed(catalog.in_order(names))]
    return sorted(parts, key=lambda part: not part.analysis.report.leads)


def briefly(result: Result) -> Result:
    """Return `result` with its list of assumed data replaced by a pointer, for caveats that repeat at every figure."""
    return replace(result, assumed=("see Assumed values in this report",) if result.assumed else ())
