"""How large an input or a run may be. Each limit is checked before the memory is taken."""

from damrisk.core.errors import InputError

MOST_CELLS = 250_000_000
"""The cells of one grid as it is read, over all its steps. They take a gigabyte."""
MOST_FEATURES = 5_000_000
MOST_RECORD_VALUES = 100_000_000
MOST_SHEET_CELLS = 100_000_000
"""The cells from A1 to a worksheet's last value, including empty ones."""
MOST_RESULT_VALUES = 1_000_000_000

MOST_ARCHIVE_FILES = 200_000
MOST_ARCHIVE_BYTES = 20_000_000_000
MOST_PACKED_BYTES = 2_000_000_000
"""The size to which a workbook or a .gz file may unpack."""

MOST_RUN_EVENTS = 1_000_000_000
"""The events that any run may be asked for."""
MOST_DAM_EVENTS = 20_000_000
"""The number of storms times the number of dams, since the peaks of each storm at each dam are kept."""
MOST_SAMPLES = 10_000_000
"""The samples of one hazard curve, one season and level, or one dam's break."""
MOST_SCENARIOS = 1_000_000
"""The combinations of faults, of all dams together."""


def refuse_over(most: int, count: int, what: object, things: str, remedy: str) -> None:
    """Refuse a `count` above `most`, with a message that `what` has that many `things`, followed by the `remedy`."""
    if count > most:
        raise InputError(f"{what} has {count:,} {things}; the limit is {most:,}. {remedy}")
