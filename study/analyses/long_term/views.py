"""How long_term's tables are drawn."""

from damrisk.study.base.results import Axis, Chart, Marks

AEP = Axis("Annual exceedance probability", "probability")

CHARTS = (
    Chart(
        "monthly-means",
        "Mean monthly rain",
        Axis("Month"),
        Axis("Depth"),
        (Marks("line", "monthly_means", "month", "depth_mm", by="source"),),
        choose=("basin",),
    ),
    Chart(
        "spells",
        "Mean length of {spell} spells",
        Axis("Days"),
        Axis("Season"),
        (Marks("dots", "spells", "mean_days", "season", by="source"),),
        choose=("spell",),
    ),
    Chart(
        "correlations",
        "Correlation of daily rain between basins",
        Axis("In the record"),
        Axis("In the generated rain"),
        (
            Marks("points", "correlations", "record", "generated", label="A pair of basins"),
            Marks("line", "correlations", "record", "record", label="Equal"),
        ),
    ),
    Chart(
        "rain-maxima",
        "Annual maximum rain in {duration}",
        AEP,
        Axis("Mean depth over the watersheds"),
        (
            Marks("line", "rain_maxima", "aep", "depth_mm", where={"source": "generated"}, label="Generated"),
            Marks("points", "rain_maxima", "aep", "depth_mm", where={"source": "record"}, label="Record"),
        ),
        choose=("duration",),
    ),
    *(
        Chart(
            f"annual-{words}",
            f"Annual peak {words}",
            AEP,
            Axis(f"Peak {words}"),
            (Marks("line", "annual_peaks", "aep", column),),
            choose=("dam",),
        )
        for words, column in (("inflow", "inflow_m3s"), ("outflow", "outflow_m3s"), ("level", "level_m"))
    ),
    Chart(
        "pool-levels",
        "Level of {dam} through the year",
        Axis("Day of the year"),
        Axis("Level"),
        (
            Marks(
                "line",
                "pool_levels",
                "day",
                "level_m",
                interval=("lower_m", "upper_m"),
                label="Median",
                band="5 to 95 % of years",
            ),
        ),
        choose=("dam",),
    ),
)
