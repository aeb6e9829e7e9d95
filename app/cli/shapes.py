"""Commands that split, merge and delete features."""

from typing import Annotated

import typer

from damrisk.app.cli.console import StudyFolder, open_study, say
from damrisk.core.errors import InputError

commands = typer.Typer()


def _edit(folder: StudyFolder, method: str, *arguments: object) -> None:
    from damrisk.study.shapes import Shapes

    study = open_study(folder)
    notes = getattr(Shapes(study), method)(*arguments)
    study.save()
    say(*notes)


@commands.command()
def split(
    folder: StudyFolder,
    line: Annotated[str, typer.Option(metavar='"LON,LAT LON,LAT ..."', help="The vertices of the cut, in degrees.")],
    basins: Annotated[
        list[str] | None, typer.Argument(help="The basins to split. Default: all that the line cuts through.")
    ] = None,
) -> None:
    """Split basins with a line."""
    try:
        places = [tuple(map(float, vertex.split(","))) for vertex in line.split()]
    except ValueError as error:
        raise InputError(f"--line '{line}' is not a line. Write one like \"-77.1,39.2 -77.0,39.3\".") from error
    _edit(folder, "split", places, *basins or ())


@commands.command()
def merge(
    folder: StudyFolder, basins: Annotated[list[str], typer.Argument(help="The names of two or more basins.")]
) -> None:
    """Merge basins into the largest of them."""
    _edit(folder, "merge", *basins)


@commands.command()
def delete(
    folder: StudyFolder, names: Annotated[list[str], typer.Argument(help="The names of features, from any layers.")]
) -> None:
    """Delete basins, rivers, gauges, or dams with their reservoir data."""
    _edit(folder, "delete", *names)
