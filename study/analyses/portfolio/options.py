"""The options of the portfolio operation."""

from damrisk.study.model.fields import Settings


class Portfolio(Settings):
    """Puts every dam on one page with its class, danger level, own and inherited risk and worst fault combination,
    from the latest results. It runs nothing, and marks what is missing or out of date."""
