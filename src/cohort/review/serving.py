"""`cohort review`."""

import fcntl  # noqa: F401 - saving needs it, so Windows is refused before any work is lost
import getpass
import secrets
import socket
from contextlib import chdir
from pathlib import Path

import uvicorn

from cohort.errors import InputError
from cohort.pipeline.folder.reading import require_config
from cohort.review.routes import build_app

_LOOPBACK = "127.0.0.1"


def serve(folder: Path, port: int, reviewer: str | None) -> None:
    require_config(folder)
    token = secrets.token_urlsafe(32)
    with chdir(folder):
        app = build_app(token, reviewer or _login())
        try:
            listener = socket.create_server((_LOOPBACK, port))
        except OSError as error:
            raise InputError(
                f"--port {port}: cannot be used ({error.strerror}). Choose another."
            ) from None
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = listener.getsockname()[1]
        # No browser is started: its command line would show the token to everybody on this machine.
        print(f"Review page: http://{_LOOPBACK}:{port}/?token={token}")
        print(
            f"From another computer, first: ssh -L {port}:localhost:{port} {socket.gethostname()}"
        )
        print(
            "Saved corrections take effect at the next 'cohort run'. Ctrl-C ends this.", flush=True
        )
        # The access log would hold the token too.
        config = uvicorn.Config(
            app, access_log=False, log_level="warning", proxy_headers=False, ws="none"
        )
        uvicorn.Server(config).run(sockets=[listener])


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""
