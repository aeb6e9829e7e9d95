"""Each dam's own risk: typed in, or by inference on its network."""

from collections import defaultdict

import pandas as pd

from damrisk.core.errors import percent
from damrisk.study.analyses.cascade.views import NETWORKS
from damrisk.study.base.display import as_words, probability_text
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.failure.bayesian_network import _risk, beliefs, build, conditionals, too_few_samples
from damrisk.study.failure.cascade_checks import downstream_of
from damrisk.study.failure.slides import compute
from damrisk.study.model.analyses.cascade import BREAK
from damrisk.study.model.snapshot import Snapshot


def own_risks(snapshot: Snapshot, run: Run) -> tuple[dict[str, float], Result]:
    own, parts = {}, defaultdict(list)
    findings: list[str] = []
    warnings: list[str] = []
    for name in downstream_of(snapshot):
        dam = snapshot.settings.cascade.dams[name]
        if dam.whole_network:
            computed = compute(snapshot, name, dam.whole_network, run)
            network = build(dam.whole_network, computed.tables())
            nodes = beliefs(name, network, {BREAK: "yes"}, "given_break")
            parts["network"].append(nodes)
            parts["network_tables"].append(conditionals(name, network, computed.tables()))
            own[name] = _risk(dam.whole_network, computed, "probability")
            words = f"The network of {name} gives an own risk of {probability_text(own[name])} a year"
            if own[name]:
                causes = nodes.set_index("node").loc[list(network[BREAK].parents), "given_break"]
                words += f"; {percent(causes.max())} of such breaks come with {as_words('node', str(causes.idxmax()))}"
            if dam.own_risk is not None:
                words += f". The totals take the typed {probability_text(dam.own_risk)} instead"
            findings.append(f"{words}.")
            if dam.whole_network.computed:
                parts["computed_chances"].append(computed.rows)
                parts["sampling_notes"].append(pd.DataFrame({"dam": name, "note": computed.notes}).drop_duplicates())
                warnings += [*computed.warnings, *too_few_samples(name, dam.whole_network, computed)]
        if dam.own_risk is not None:
            own[name] = dam.own_risk
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return own, Result(tables, tuple(findings), tuple(dict.fromkeys(warnings)), NETWORKS if tables else ())
