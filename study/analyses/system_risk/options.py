"""The options of the operation that replays a failure sequence of `system_risk`."""

from pydantic import Field

from damrisk.study.model.fields import Settings


class ReplaySequence(Settings):
    """Simulates the typical event of one failure sequence again, with its flows and levels, to be played on the map.
    Double-clicking a row of system risk's sequences does the same, as does clicking it on their chart."""

    sequence: int = Field(1, ge=1, description="The sequence's number in system risk's table of sequences.")
