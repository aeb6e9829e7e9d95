"""Each analysis as the report sees it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from damrisk.study import catalog
from damrisk.study.base.results import Result
from damrisk.study.framework.analysis import Analysis
from damrisk.study.model.snapshot import Snapshot


class Part(NamedTuple):
    """`result` is None if the analysis is set up but not run."""

    analysis: Analysis
    result: Result | None

    @property
    def title(self) -> str:
        return catalog.title(self.analysis.name)

    @property
    def faults(self) -> list[str]:
        if self.result is None:
            return ["NOT RUN"]
        return ["OUT OF DATE"] * self.result.out_of_date + ["NOT CONVERGED"] * bool(self.result.unconverged)

    @property
    def heading(self) -> str:
        return self.title + f" ({', '.join(self.faults)})" * bool(self.faults)


def parts_of(snapshot: Snapshot, results: Mapping[str, Result]) -> list[Part]:
    """First those that draw on the others."""
    names = [name for name, each in catalog.ANALYSES.items() if name in results or each.wanted(snapshot)]
    parts = [Part(catalog.find(name), results.get(name)) for name in reversed(catalog.in_order(names))]
    return sorted(parts, key=lambda part: not part.analysis.report.leads)


def briefly(result: Result) -> Result:
    """With its list of assumed data replaced by a pointer, for caveats that are repeated at every figure."""
    return replace(result, assumed=("see Assumed values in this report",) * bool(result.assumed))
