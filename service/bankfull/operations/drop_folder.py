"""The watched folder: each file is stored whole and moved to done/, or moved to failed/ with the reason.

A file belongs to the catchment or series that its subfolder is named for, or that its own name starts
with, up to a dot or two underscores. A crash between storing and moving only means that the file is
read again, which changes nothing.
"""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from bankfull.errors import BankfullError, InvalidInputError, NotFoundError, UnavailableError, describe
from bankfull.formats.table import ReadOptions
from bankfull.operations import ingest
from bankfull.operations.service import Service
from bankfull.store import catchments, locks, series

log = logging.getLogger(__name__)

DONE, FAILED, OPTIONS = "done", "failed", "options.json"
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


class DropFolder:
    def __init__(self, service: Service, folder: Path) -> None:
        self.service, self.folder = service, folder
        self._last_seen: dict[Path, tuple[int, int]] = {}

    def scan(self) -> None:
        """Take each file that has not changed since the last scan, oldest first."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with locks.exclusive(self.service.database, f"drop {self.folder.resolve()}") as ours:
            if not ours:
                return
            seen, self._last_seen = self._last_seen, dict(self._waiting())
            for path, stamp in sorted(self._last_seen.items(), key=lambda item: (item[1][0], item[0])):
                if seen.get(path) == stamp:
                    with _logged(path):
                        self._take(path, stamp)

    def _waiting(self) -> Iterator[tuple[Path, tuple[int, int]]]:
        entries = [
            entry
            for entry in self.folder.iterdir()
            if entry.name not in (DONE, FAILED, "lost+found") and _is_plain(entry)
        ]
        inner: list[Path] = []
        for entry in filter(Path.is_dir, entries):
            with _logged(entry):
                inner += filter(_is_plain, entry.iterdir())
        for path in (*entries, *inner):
            if path.is_file() and (stamp := _stamp(path)) is not None:
                yield path, stamp

    def _take(self, path: Path, stamp: tuple[int, int]) -> None:
        reason = None
        try:
            receipt = self._store(path)
        except UnavailableError:
            raise  # not the file's fault: it stays for the next scan
        except (BankfullError, OSError) as error:
            reason = str(error)
        except Exception as error:
            log.exception("drop file crashed the reader", extra={"file": path.name})
            reason = f"An internal error stopped it: {type(error).__name__}: {error}"
        if _stamp(path) != stamp:
            return  # it was still being written, so it will be read again
        home = self._free_name(self.folder / (FAILED if reason else DONE) / path.relative_to(self.folder))
        if reason:
            log.warning("drop file refused", extra={"file": path.name, "reason": reason})
            Path(f"{home}.reason.txt").write_text(f"{reason}\n", encoding="utf-8", errors="replace")
        else:
            log.info("drop file stored", extra={"file": path.name, **receipt.model_dump()})
        path.rename(home)

    def _store(self, path: Path) -> ingest.Receipt:
        options = _options(path.parent / OPTIONS)
        name = path.parent.name if path.parent != self.folder else path.name
        if not name.isprintable():
            raise InvalidInputError("The name holds characters that no id can.")
        # Longest first, since `river.rain_mm.csv` is for the series and `river.2026.csv` for the catchment.
        cuts = [at for at in range(len(name), 0, -1) if at == len(name) or name.startswith((".", "__"), at)]
        for id in (name[:at] for at in cuts):
            with self.service.database.read() as tx:
                is_catchment, is_series = catchments.find(tx, id) is not None, series.find(tx, id) is not None
            if is_catchment or is_series:
                store = ingest.into_catchment if is_catchment else ingest.into_series
                return store(self.service, id, path, options)
        raise NotFoundError(
            f"{name!r} names no catchment or series. Call the file ID.csv, ID__anything.csv or ID/anything.csv."
        )

    @staticmethod
    def _free_name(path: Path) -> Path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path = free = path.with_name(
            os.fsdecode(os.fsencode(path.name)[-220:])
        )  # leaves room for the reason's suffix
        copy = 1
        while free.exists():
            copy += 1
            free = path.with_name(f"{path.stem}.{copy}{path.suffix}")
        return free


@contextmanager
def _logged(path: Path) -> Iterator[None]:
    """A folder that cannot be read, or a file that cannot be moved, holds up no other."""
    try:
        yield
    except OSError as error:
        log.error("drop folder entry is out of reach", extra={"file": path.name, "reason": str(error)})


def _is_plain(path: Path) -> bool:
    hidden = path.name.startswith((".", "~")) or path.name.lower().endswith(_UNFINISHED)
    return not (hidden or path.name == OPTIONS or path.is_symlink())


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_mtime_ns, status.st_size


def _options(path: Path) -> ReadOptions:
    if not path.is_file():
        return ReadOptions()
    try:
        return ReadOptions.model_validate(json.loads(path.read_bytes()))
    except ValidationError as error:
        raise InvalidInputError(f"{OPTIONS}: {describe(error.errors())}") from None
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(f"{OPTIONS} is not JSON: {error}") from None
