"""Sources' quality flags as `Quality`."""

import re
import unicodedata

import numpy as np

from bankfull.formats.grid import Cells
from bankfull.formats.notes import Notes, quote
from bankfull_models.arrays import Codes
from bankfull_models.quantities import Quality

_WORDS = {
    Quality.GOOD: "good g ok valid approved a checked verified complete edited r revised",
    Quality.PROVISIONAL: "provisional p unchecked u raw unverified preliminary",
    # Ice and backwater upset the rating, so a value given with them is the agency's estimate.
    Quality.ESTIMATED: "estimated estimate e interpolated infilled ~ ice bkw backwater incomplete < >",
    Quality.SUSPECT: "suspect s doubtful questionable poor bad invalid rejected unreliable missing m "
    "eqp equip equipment mnt maint maintenance tst test fld ***",
}
_QUALITIES = {word: quality for quality, words in _WORDS.items() for word in words.split()}


def read_quality(flags: Cells, notes: Notes) -> Codes:
    """The worst of each cell's flags. One that we do not know changes nothing, and the notes say so."""
    codes = {}
    for cell in dict.fromkeys(flags):
        words = re.findall(r"[^\W_]+|[~<>]|\*{3}", unicodedata.normalize("NFKC", cell[:200]).lower())
        codes[cell] = max((_QUALITIES.get(word, Quality.GOOD) for word in words), default=Quality.GOOD)
        for word in words:
            if word not in _QUALITIES:
                notes.add(f"The quality flag {quote(word)} is not one we know, and was passed over.")
    return np.fromiter(map(codes.__getitem__, flags), np.uint8, len(flags))
