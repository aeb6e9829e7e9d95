"""Following a result's links, and putting a report's rain on the map."""

from typing import Any

from damrisk.app.desktop.menus import Menus
from damrisk.study.catalog import find_operation


def add_commands(menus: Menus) -> None:
    """Make a click on a linked row or point perform its operation, and make a new report show its rain."""
    document = menus.document

    def follow(analysis: str, row: dict[str, Any]) -> None:
        for link in (each for each in document.results[analysis].links if each.table == row["table"]):
            operation = find_operation(link.operation)
            document.do(operation, operation.options.parse({name: row[of] for name, of in link.options.items()}))

    def show_rain(name: str) -> None:
        """Select a report's rain, since the map shows the rain last selected, and then reselect the features."""
        if rain := document.results[name].rain:
            features = document.features
            document.select(rain.key)
            if features:
                document.select_features(features)

    menus.window.charts.clicked.connect(follow)
    menus.window.tables.activated.connect(follow)
    document.reported.connect(show_rain)
