"""What every analysis returns. The window, the command line and exports show any of it without knowing its source."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from damrisk.core.errors import InputError, suggestion

ALL = "all"
"""In a column of storm types or the like: all of them together."""


class NoSuchTable(InputError, KeyError):
    """Both bad input and, as a mapping must raise, a missing key."""

    __str__ = Exception.__str__


@dataclass(frozen=True)
class Axis:
    """`probability` is normal probability paper, rarer to the right. `date` is for an x column of timestamps."""

    label: str
    scale: Literal["linear", "log", "probability", "date"] = "linear"


@dataclass(frozen=True)
class Marks:
    """Columns of a table drawn one way, with a series for each value of `by`, from the rows that match `where`."""

    kind: Literal[
        "line",
        "points",
        "dots",
        "contours",
        "bars",
        "peaks",
        "columns",
        "levels",
        "posts",
        "network",
        "strands",
        "rules",
        "named",
        "sheet",
    ]
    """`dots` puts a row for each value of the text column `y`. `bars` end at each x. `peaks` are stars, each
    lettered with its `z`. `columns` are upright bars, in a group for each value of the text column `x`; one with an
    `interval` is solid to its lower end and hatched to its upper. `levels` are the heights `y`, named by the text
    column `x`, on a sketch of a dam: a level whose `z` is 'crest' is its top, and 'water' fills the reservoir.
    `posts` are dams seen from the side, from `foot` up to y, each lettered with its `z`. A `network` has a box for each
    node in `x`, with its probability `y` for each value of the column 'state', and arrows from the 'A+B' in `z`.
    `strands` are many thin lines, one for each run of rows with the same `z`. `rules` cross the chart at the heights
    `y`, named by the text column `x`. `named` are points, each lettered with its `z`. A `sheet` is a table with
    the text `z` in the column `x` and the row `y`, coloured by the column 'shade' (0 to 1). Its key is the label of
    the x axis."""
    table: str
    x: str
    y: str
    by: str | None = None
    where: dict[str, str] = field(default_factory=dict)
    interval: tuple[str, str] | None = None
    """Columns that bound y; or x, in dots and where they are probabilities on probability paper."""
    z: str | None = None
    label: str = ""
    dashed: str | None = None
    """A column that is true where a line is extrapolated."""
    band: str = "90 % interval"
    """What the legend calls the interval."""
    stacked: bool = False
    """Whether the series of `columns` stand on one another."""
    foot: str | None = None
    """The column of the levels on which `posts` stand. A line joins them."""
    grey: bool = False
    """Whether `strands` stay in the background."""
    most: int | None = None
    """How many rows of `dots` are drawn at most, if their names are too long for the usual number."""


@dataclass(frozen=True)
class Band:
    """A named range of y, in SI units, shaded behind a chart. An end that is None is the chart's edge."""

    label: str
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Chart:
    """`choose` names columns for which the viewer picks one value. Titles and labels may hold {column} for it;
    {first} and {second} are the two dams of a chosen pair."""

    name: str
    title: str
    x: Axis
    y: Axis
    marks: tuple[Marks, ...]
    choose: tuple[str, ...] = ()
    bands: tuple[Band, ...] = ()
    """From the mildest to the gravest. They take the colours of a theme with as many classes."""
    inches: tuple[float, float] = (8, 5.6)
    """Its width and height in a file of its own."""


@dataclass(frozen=True)
class Film:
    """The tables by which a theme of classes changes with time. `dams` has the theme's key and value, with `time_h`,
    `level_m`, `crest_level_m` and a `note`. `rivers` has `river`, `time_h` and `flow_m3s`."""

    dams: str
    rivers: str | None = None


@dataclass(frozen=True)
class Theme:
    """A map of the `value` column by the dams in `key`. A row for two dams, 'A+B', is drawn as a link.

    With `along`, it is a map of lines instead: the rows that share a `key` are the points of one line, in order.
    """

    name: str
    title: str
    table: str
    key: str
    value: str
    legend: str
    choose: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    """If `value` is text: its classes, from the mildest to the gravest. 'II-III' is a range of them. A workbook colours
    them in every column of the result whose name holds `value`."""
    meanings: tuple[str, ...] = ()
    """A word or two for each class, for the legend."""
    directed: bool = False
    """Whether 'A+B' is an arrow from A to B."""
    link_legend: str = "Both dams together"
    along: tuple[str, str] | None = None
    """The columns of longitude and latitude."""
    film: Film | None = None
    label: str | None = None
    """A column of text to write at each dam, in place of its class, or at each line, over its value."""
    ordered: bool = True
    """Whether one class is graver than another. If not, they take the colours of a chart's series, in turn."""
    least_is_gravest: bool = False
    """Of the values along a line, as with the time that a wave takes to come."""


@dataclass(frozen=True)
class Link:
    """Picking a row of `table`, there or on a chart, does an operation. `options` names the column that fills each."""

    table: str
    operation: str
    options: dict[str, str]


@dataclass(frozen=True)
class Rain:
    """A grid or template for the map to show, multiplied by `factor`."""

    key: tuple[str, ...]
    factor: float
    caption: str


@dataclass(frozen=True, eq=False)
class Result(Mapping[str, pd.DataFrame]):
    """`result["joint_failure"]` is a table as a DataFrame. A column's name ends in its SI unit."""

    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    findings: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    charts: tuple[Chart, ...] = field(default=(), repr=False)
    themes: tuple[Theme, ...] = field(default=(), repr=False)
    assumed: tuple[str, ...] = ()
    unconverged: str = ""
    """How the sample falls short of the precision asked for, if it does."""
    analysis: str = ""
    title: str = ""
    """Of an operation's report. An analysis has its own."""
    seed: int = 0
    version: str = ""
    input_hash: str = ""
    out_of_date: bool = False
    links: tuple[Link, ...] = field(default=(), repr=False)
    rain: Rain | None = None
    simulation_hash: str = ""
    """Of those inputs that its simulations depend on. A later run with the same hash may reuse them."""
    revision: int = 1
    """Of the analysis's method, when this was run. A result that was stored with none is of the first."""
    method_revised: bool = False
    """Whether the method now has another revision, which makes the result `out_of_date` whatever its inputs."""

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self.tables:
            raise NoSuchTable(f"{self.analysis} has no table '{table}'. {suggestion(table, self.tables)}")
        return self.tables[table]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __len__(self) -> int:
        return len(self.tables)

    def __contains__(self, table: object) -> bool:
        return table in self.tables

    @property
    def why_out_of_date(self) -> str:
        """The reason as a clause, or nothing if the result is up to date."""
        if self.method_revised:
            return "damrisk's method has been revised since this was run, so its numbers may differ now"
        return "the study has changed since this was run" if self.out_of_date else ""

    @property
    def caveats(self) -> list[str]:
        """What must be said wherever any part of the result is shown."""
        stale = [f"OUT OF DATE: {self.why_out_of_date}."] * self.out_of_date
        rough = [f"NOT CONVERGED: {self.unconverged}"] * bool(self.unconverged)
        assumed = [f"Rests on assumed or synthetic data: {'; '.join(dict.fromkeys(self.assumed))}."] * bool(
            self.assumed
        )
        return stale + rough + assumed

    def choices(self, table: str, column: str) -> list[str]:
        """The values a viewer can pick, with 'all' first."""
        return sorted(map(str, self[table][column].unique().tolist()), key=lambda value: value != ALL)

    def chosen(self, table: str, columns: Sequence[str], wanted: Mapping[str, str]) -> dict[str, str]:
        """A value for each column: the wanted one, or else the first."""
        for column, value in wanted.items():
            if column not in columns:
                raise InputError(f"There is no choice of {column} here. {suggestion(column, columns)}")
            if value not in (known := self.choices(table, column)):
                raise InputError(f"There is no {column} '{value}'. {suggestion(value, known)}")
        return {column: wanted.get(column) or self.choices(table, column)[0] for column in columns}

    def rows(self, table: str, where: Mapping[str, str]) -> pd.DataFrame:
        """The rows that match `where` in those of its columns that the table has."""
        frame = self[table]
        for column in where.keys() & set(frame.columns):
            frame = frame[frame[column].astype(str) == where[column]]
        return frame
