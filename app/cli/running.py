"""Commands that check and run a study, and print or write its results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from damrisk.app.cli.console import Output, StudyFolder, open_study, pairs, print_table, progress_bar, say

if TYPE_CHECKING:
    from damrisk.study import Study

commands = typer.Typer()
Analyses = Annotated[
    list[str] | None, typer.Argument(metavar="[ANALYSIS...]", help="The analyses. Default: all that are set up.")
]
Choices = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="What to show, such as storm_type=MLC.")
]


@commands.command()
def check(folder: StudyFolder, analyses: Analyses = None) -> None:
    """List every problem at once, without running. Exits with 2 if any is an error."""
    problems = open_study(folder).check(*analyses or ())
    errors = sum(problem.severity == "error" for problem in problems)
    say(*map(str, problems), f"{folder}: errors: {errors}, warnings: {len(problems) - errors}.")
    raise typer.Exit(2 if errors else 0)


@commands.command()
def run(
    folder: StudyFolder,
    analyses: Analyses = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="The number of threads. Default: one for each core.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="A random seed to use in place of the study's.")] = None,
    events: Annotated[
        int | None, typer.Option(min=1, help="Run about this many events, instead of running to convergence.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, such as tls://head:8786.")
    ] = None,
) -> None:
    """Run analyses and store their results in the study. A run that was stopped resumes."""
    from damrisk.study import catalog

    study = open_study(folder)
    for name in catalog.in_order(analyses or catalog.wanted(study.snapshot)):
        with progress_bar() as progress:
            result = study.run(
                name, workers=workers, seed=seed, events=events, progress=progress, scheduler=scheduler, notify=say
            )
        say(f"{name}:", *(f"  {line}" for line in result.findings))
        say(*(f"warning: {line}" for line in (*result.warnings, *result.caveats)))


@commands.command()
def table(
    folder: StudyFolder,
    analysis: str,
    name: Annotated[
        str | None, typer.Argument(metavar="[TABLE]", help="The table to print. Default: the main one.")
    ] = None,
    units: Annotated[
        Literal["si", "us"], typer.Option(help="The system of units. Column names end in their unit.")
    ] = "si",
) -> None:
    """Print a table of a result as CSV."""
    from damrisk.study.base.display import in_units

    result = open_study(folder).result(analysis)
    frame = result[name or next(iter(result))]
    say(*result.caveats)
    if name is None:
        say(f"Tables of {analysis}: {', '.join(result)}.")
    print_table(in_units(frame, units))


@commands.command("map")
def draw_map(
    folder: StudyFolder,
    theme: Annotated[str, typer.Argument(help="The theme, such as joint-failure, or study for the layers alone.")],
    output: Output,
    choose: Choices = None,
    paper: Annotated[str | None, typer.Option(help="The paper size: A4, A3, A2, A1, Letter or Tabloid.")] = None,
    orientation: Annotated[str | None, typer.Option(help="The paper's orientation: landscape or portrait.")] = None,
    title: Annotated[str | None, typer.Option(help="A heading of your own.")] = None,
    dpi: Annotated[int | None, typer.Option(help="Dots per inch.")] = None,
    legend: Annotated[bool | None, typer.Option(help="Draw the key to the symbols.")] = None,
    scale_bar: Annotated[bool | None, typer.Option(help="Draw a scale bar, true at the map's centre.")] = None,
    north_arrow: Annotated[bool | None, typer.Option(help="Draw an arrow to true north at the map's centre.")] = None,
    graticule: Annotated[
        bool | None, typer.Option(help="Draw meridians and parallels. Without them the frame is marked in km.")
    ] = None,
    locator: Annotated[bool | None, typer.Option(help="Draw an inset of where in the world the study is.")] = None,
    base_map: Annotated[Path | None, typer.Option(help="A local georeferenced picture to print under the map.")] = None,
    remember: Annotated[bool, typer.Option("--remember", help="Keep this layout in the study.")] = False,
) -> None:
    """Draw a map as .png, .pdf, .svg or .tif (GeoTIFF). An option that is left out follows the study's map_layout."""
    given, study = locals(), open_study(folder)
    layout = {name: given[name] for name, _ in study.get("map_layout") if given[name] is not None}
    study.set("map_layout", layout)
    chosen: dict[str, Any] = pairs(choose)
    study.map(theme, output, base_map=base_map, **chosen)
    if remember:
        study.save()
    _wrote(study, output)


@commands.command()
def chart(
    folder: StudyFolder,
    analysis: str,
    name: Annotated[str, typer.Argument(metavar="CHART", help="The chart's name, such as level-hazard.")],
    output: Output,
    choose: Choices = None,
) -> None:
    """Draw a chart as .png, .pdf or .svg."""
    study = open_study(folder)
    study.chart(analysis, name, output, **pairs(choose))
    _wrote(study, output)


@commands.command()
def export(folder: StudyFolder, output: Output) -> None:
    """Write layers and results as .xlsx, .gpkg, or a folder of CSV files and shapefiles."""
    study = open_study(folder)
    say(*study.export(output))
    _wrote(study, output)


@commands.command()
def report(folder: StudyFolder, output: Output) -> None:
    """Write findings, maps, charts, inputs, methods and a credibility checklist as one .html or .pdf."""
    study = open_study(folder)
    with progress_bar() as progress:
        notes = study.report(output, progress=progress)
    say(*notes)
    _wrote(study, output)


def _wrote(study: "Study", output: Output) -> None:
    say(*(f"{name}: {line}" for name, result in study.results().items() for line in result.caveats), f"Wrote {output}.")
