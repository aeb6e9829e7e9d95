"""damrisk calc rank."""

from pathlib import Path
from typing import Annotated

import typer

from damrisk.app.cli import calc, console


@calc.commands.command()
def rank(
    dams: Annotated[Path, typer.Argument(help="A dam inventory, which may also have columns of levels.")],
    currency_factor: Annotated[
        float | None, typer.Option(help="Yuan for one unit of the currency of the file's GDP. Default: 1.")
    ] = None,
    no_hazard: Annotated[
        bool, typer.Option("--no-hazard", help="Never let the hazard rating stand in for a density.")
    ] = False,
    study: Annotated[Path | None, typer.Option(help="Score with this study's tables, not the paper's.")] = None,
    field: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=FIELD", help="Which column holds what. May be repeated.")
    ] = None,
    units: Annotated[str | None, typer.Option(help="Where headings state none: si, us, or such as m,hm3.")] = None,
    dam_types: Annotated[Path | None, typer.Option(help="A table that maps the file's words to types of dam.")] = None,
    layer: console.Layer = None,
) -> None:
    """Rank dams by Total Risk Factor."""
    from damrisk.study.calc.rank import rank_file
    from damrisk.study.model.analyses.ranking import Ranking

    ranking = console.open_study(study).snapshot.settings.ranking if study else Ranking()
    changes = {"currency_factor": currency_factor, "hazard_stands_in": False if no_hazard else None}
    ranking = ranking.changed((), {name: value for name, value in changes.items() if value is not None})
    table, notes = rank_file(dams, ranking, layer, console.pairs(field), units, dam_types)
    console.say(*notes)
    console.print_table(table)
