"""What a file may ask of the reader. docs/files.md states each of these."""

from bankfull.errors import TooLargeError

MIB = 1 << 20

LINE_CHARACTERS = 100_000
COLUMNS = 1000
"""Also the number of gauges in one file."""
ABSENT_CELLS = 20
"""On average, in rows that are shorter than the header."""
READINGS = 100_000_000
REPEATED_HOUR_READINGS = 500_000
VALUES_IN_MEMORY = 10_000_000
"""For archives of rain forecasts and undated tables, which are read whole."""
JSON_BYTES = 64 * MIB
JSON_VALUES = 3_000_000
NESTING = 32
XML_NAMES = 1000
XLSX_BYTES = 256 * MIB
XLSX_EXPANSION = 200
XLSX_PART_BYTES = 16 * MIB
"""For the parts that are held in memory, which is all but the worksheets."""
XLSX_ROWS = 1_048_576


def check(amount: float, limit: int, what: str, place: str = "The file") -> None:
    if amount > limit:
        raise TooLargeError(f"{place} is past the limit of {limit:,} {what}.")
