"""The options of operations: explaining the result of system_risk."""

from pydantic import Field

from damrisk.study.model.fields import Settings


class ReplaySequence(Settings):
    """Simulates the typical event of one failure sequence again, with its flows and levels, to be played on the map.
    Double-clicking a row of system risk's sequences does the same, as does clicking it on their chart."""

    sequence: int = Field(1, ge=1, description="Its number in the table of sequences.")
