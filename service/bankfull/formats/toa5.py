"""Campbell Scientific TOA5: a line about the logger, then names, units and kinds of processing."""

import math
import re
from dataclasses import replace

from bankfull.errors import InvalidInputError
from bankfull.formats import limits
from bankfull.formats.collector import Collector
from bankfull.formats.grid import text_grid
from bankfull.formats.heading import Heading
from bankfull.formats.tabular import read_table
from bankfull.formats.text import Text

_SIGNATURE = re.compile(r'"?TOA5"?([,;\t])')


def is_toa5(text: Text) -> bool:
    return _SIGNATURE.match(text.start) is not None


def read_toa5(text: Text, collector: Collector) -> None:
    grid = replace(text_grid(text, _SIGNATURE.findall(text.start[:8])[0]), format="Campbell TOA5")
    if len(grid.head) < 3:
        raise InvalidInputError("The file is TOA5, but ends within its four lines of header.")
    names, units = grid.head[1].cells, grid.head[2].cells
    limits.check(len(names), limits.COLUMNS, "columns", "Line 2")
    headers = [
        f"{name} ({unit})" if unit not in ("", "TS", "RN") else name
        for name, unit in zip(names, units + [""] * len(names), strict=False)
    ]
    heading = Heading(
        grid=grid, headers=headers, groups=[""] * len(headers), titles=[], last_line=grid.head[0].line + 3
    )
    # A logger writes INF for a sensor that is out of its range.
    read_table(heading, collector, missing=(math.inf, -math.inf))
