"""One HTTP exchange, bounded in time and in size whatever the other side does."""

import socket
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import httpx

_PIECE_BYTES = 1 << 18

Trace = Callable[[str, Mapping[str, Any]], None]


class OversizeError(Exception):
    """A body is longer than its limit."""


@contextmanager
def cut_off(seconds: float, stopping: threading.Event | None = None) -> Iterator[Trace]:
    """End the block's connections after `seconds`, or on `stopping`, and raise `httpx.ReadTimeout`.

    The time-outs of httpx start again with every byte, so a dripping answer never meets them. Give what
    is yielded as the `trace` extension of a request that opens a connection of its own.
    """
    sockets: list[socket.socket] = []
    done, expired = threading.Event(), threading.Event()
    deadline = time.monotonic() + seconds

    def trace(event: str, details: Mapping[str, Any]) -> None:
        if event.endswith("connect_tcp.complete"):
            # A duplicate, since starting TLS detaches the original.
            sockets.append(details["return_value"].get_extra_info("socket").dup())

    def watch() -> None:
        while not done.wait(0.05):
            if time.monotonic() > deadline or (stopping is not None and stopping.is_set()):
                expired.set()
                for each in list(sockets):
                    with suppress(OSError):
                        each.shutdown(socket.SHUT_RDWR)

    watcher = threading.Thread(target=watch, name="deadline", daemon=True)
    watcher.start()
    try:
        yield trace
    except httpx.HTTPError:
        if not expired.is_set():
            raise
    finally:
        done.set()
        watcher.join()
        for each in sockets:
            each.close()
    # Also where there was no error: a body of unstated length looks whole once it has been cut.
    if expired.is_set():
        raise httpx.ReadTimeout("the deadline passed")


def body(response: httpx.Response, most_bytes: int) -> Iterator[bytes]:
    """The body, unpacked a piece at a time so that a small download cannot fill the memory."""
    stated = response.headers.get("content-length", "")
    if stated.isdecimal() and int(stated) > most_bytes:
        raise OversizeError
    encoding = response.headers.get("content-encoding", "identity").strip().lower()
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise httpx.DecodingError("it is packed in a way that was not asked for")
    raw = _limited(response.iter_raw(), most_bytes)
    return raw if encoding == "identity" else _limited(_unpacked(raw), most_bytes)


def _limited(pieces: Iterator[bytes], most_bytes: int) -> Iterator[bytes]:
    size = 0
    for piece in pieces:
        if (size := size + len(piece)) > most_bytes:
            raise OversizeError
        yield piece


def _unpacked(pieces: Iterator[bytes]) -> Iterator[bytes]:
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
    try:
        for piece in pieces:
            while piece:
                if unpacker.eof:  # A gzip file may be several, end to end.
                    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
                yield unpacker.decompress(piece, _PIECE_BYTES)
                piece = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
    except zlib.error:
        raise httpx.DecodingError("its compression is damaged") from None
    if not unpacker.eof:
        raise httpx.DecodingError("it is cut short")
