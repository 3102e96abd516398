"""Serving the application over HTTP."""

import socket

import uvicorn
from fastapi import FastAPI

from bankfull.errors import InvalidInputError

SHUTDOWN_SECONDS = 5
"""How long open requests may take to finish. An unanswered upload can safely be sent again."""


def listen(host: str, port: int) -> tuple[socket.socket, str]:
    """A listening socket and its URL. Port 0 takes any that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise InvalidInputError(
            f"Cannot listen on {host} port {port}: {error.strerror}. Try another --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    shown = f"[{host}]" if ":" in host else host
    return listener, f"http://{shown}:{listener.getsockname()[1]}"


def server_for(app: FastAPI) -> uvicorn.Server:
    config = uvicorn.Config(
        app, log_config=None, timeout_graceful_shutdown=SHUTDOWN_SECONDS, server_header=False
    )
    server = uvicorn.Server(config)
    app.state.is_stopping = lambda: server.should_exit  # so that event streams end at once
    return server
