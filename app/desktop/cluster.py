"""Choosing the computer or cluster on which analyses run.

The choice is kept in the user's preferences and not in the study, so that no study can send itself anywhere.
"""

from pydantic import Field, field_validator

from damrisk.app.desktop.document import SCHEDULER, preferred_scheduler
from damrisk.app.desktop.forms.fields import FieldsDialog
from damrisk.app.desktop.menus import Menus
from damrisk.app.desktop.qt import QtCore
from damrisk.study.base.long_runs.cluster import checked_address
from damrisk.study.model.fields import Settings


class Where(Settings):
    """Analyses run on this computer unless a Dask scheduler is named here. Their inputs are sent to it, and it can
    run code on this computer: name only one that you trust, on a trusted network or behind TLS."""

    scheduler: str | None = Field(
        None, title="Scheduler", description="Such as tls://head:8786. Leave it blank to run on this computer."
    )

    @field_validator("scheduler")
    @classmethod
    def _is_address(cls, address: str | None) -> str | None:
        return checked_address(address) if address else None


def add_commands(menus: Menus) -> None:
    """Add "Run on a cluster" to the Run menu."""

    def ask() -> None:
        dialog = FieldsDialog(menus.window, menus.document, "Run on a cluster", Where(scheduler=preferred_scheduler()))
        dialog.resize(560, 260)  # room for a refused address
        dialog.accepted.connect(lambda: QtCore.QSettings().setValue(SCHEDULER, dialog.values.scheduler or ""))
        dialog.open()

    menus.menus["Run"].addSeparator()
    menus.add("Run", "Run on a cluster…", ask, None, "server-network")
