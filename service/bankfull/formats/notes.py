"""What a reader assumed, converted or left out, and how messages show users' text."""

import shlex
from collections.abc import Iterable, Iterator

_MOST_NOTES = 100


class Notes:
    """Sentences in order of first mention. One about many rows is said once, with a count."""

    def __init__(self) -> None:
        self._notes: dict[str, tuple[int, str]] = {}

    def add(self, sentence: str, place: str = "", count: int = 1) -> None:
        if sentence not in self._notes and len(self._notes) >= _MOST_NOTES:
            sentence, place = "There are more notes than can be listed.", ""
        before, first = self._notes.get(sentence, (0, place))
        self._notes[sentence] = (before + count, first)

    def __iter__(self) -> Iterator[str]:
        for sentence, (count, place) in self._notes.items():
            more = f" and {count - 1:,} more" if count > 1 else ""
            yield f"{place}{more}: {sentence}" if place else sentence


def printable(text: str, most: int = 160) -> str:
    """One short line with no control characters."""
    plain = " ".join("".join(c if c.isprintable() else " " for c in text[: 4 * most]).split())
    return plain if len(plain) <= most else plain[: most - 1] + "…"


def quote(text: object) -> str:
    shown = str(text).strip()
    return repr(shown if len(shown) <= 100 else shown[:99] + "…")


def listing(texts: Iterable[str], most: int = 12) -> str:
    every = list(dict.fromkeys(texts))
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(map(quote, every[:most])) + more


def flag(option: str, header: str, value: str = "") -> str:
    """An option as it would be typed."""
    return f"--{option} {shlex.quote(printable(header) + (f'={value}' if value else ''))}"
