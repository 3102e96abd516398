"""Backing up a running service to one file, and restoring it into either kind of database."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from importlib import metadata
from pathlib import Path
from typing import IO

from bankfull.errors import ConflictError, InvalidInputError
from bankfull.fields import Instant, Shown
from bankfull.formats import backup
from bankfull.formats.backup import Block, Header
from bankfull.settings import Settings
from bankfull.store import snapshots
from bankfull.store.database import Database
from bankfull.store.migrate import known_revisions
from bankfull.store.snapshots import Snapshot


class Copied(Shown):
    file: str
    bytes: int
    database: str
    taken_at: Instant
    rows: dict[str, int]
    """By table, for those that have any."""


def back_up(settings: Settings, path: Path, now: int) -> Copied:
    """An earlier backup at `path` stays until the new one is whole and on disk."""
    if not path.parent.is_dir():
        raise InvalidInputError(f"{path} is in a folder that does not exist.")
    if path.exists() and not (path.is_file() and (path.stat().st_size == 0 or backup.is_backup(path))):
        raise ConflictError(f"{path} exists and is not a backup, so it is not replaced. Choose another name.")
    rows: Counter[str] = Counter()
    with closing(_database(settings)) as database, snapshots.take(database) as snapshot:
        release = metadata.version("bankfull")
        header = Header(
            release=release, revision=snapshot.revision, taken_at=now, last_keys=snapshot.last_keys
        )
        with _replacing(path.resolve()) as file:
            backup.write(file, header, _counted(snapshot.blocks, rows))
    return _copied(path, database, header, rows)


def restore(settings: Settings, path: Path) -> Copied:
    """All or nothing."""
    header = backup.check(path)
    if header.revision not in known_revisions():
        raise ConflictError(f"{path} was made by a newer Bankfull ({header.release[:30]!r}). Upgrade first.")
    rows: Counter[str] = Counter()
    with closing(_database(settings)) as database:
        snapshots.load(
            database, Snapshot(header.revision, header.last_keys, _counted(backup.read(path), rows))
        )
    return _copied(path, database, header, rows)


def _database(settings: Settings) -> Database:
    return Database(settings.database_url.get_secret_value())


def _copied(path: Path, database: Database, header: Header, rows: Counter[str]) -> Copied:
    size = path.stat().st_size
    return Copied(file=str(path), bytes=size, database=str(database), taken_at=header.taken_at, rows=rows)


def _counted(blocks: Iterable[Block], rows: Counter[str]) -> Iterator[Block]:
    for block in blocks:
        rows[block.table] += block.row_count
        yield block


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that its owner alone can read, for it holds secrets, and that takes its name once whole."""
    try:
        descriptor, draft = tempfile.mkstemp(prefix=f".{path.name}.", suffix=".partial", dir=path.parent)
        try:
            with os.fdopen(descriptor, "wb") as file:
                yield file
                file.flush()
                os.fsync(descriptor)
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise InvalidInputError(f"{path} could not be written: {error.strerror}.") from None
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        os.fsync(folder)
        os.close(folder)
