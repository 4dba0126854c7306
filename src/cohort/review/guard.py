"""What every request must pass. A login node is shared, and any web page can aim at loopback.

There is no cookie: browsers send those to every port of a host, and so to other people's servers.
"""

import re
import secrets
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import JSONResponse

MAX_BODY_BYTES = 200 * 2**20
# Any port, since an SSH tunnel may end at another.
_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; connect-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
Next = Callable[[Request], Awaitable[Response]]


def guard(token: str) -> Callable[[Request, Next], Awaitable[Response]]:
    async def check(request: Request, call_next: Next) -> Response:
        if refusal := _refusal(request, token):
            response: Response = JSONResponse({"error": refusal[1]}, refusal[0])
        else:
            response = await call_next(request)
        response.headers.update(_HEADERS)
        return response

    return check


def _refusal(request: Request, token: str) -> tuple[int, str] | None:
    host = request.headers.get("host", "")
    if not _LOOPBACK.fullmatch(host):
        return 403, "This page answers only to localhost."
    if request.headers.get("origin", f"http://{host}") != f"http://{host}":
        return 403, "This request came from another page."
    bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
    offered = bearer or request.query_params.get("token", "")
    if not secrets.compare_digest(offered.encode(), token.encode()):
        return 401, "Open the address that 'cohort review' printed, with its token."
    length = request.headers.get("content-length", "0")
    is_stated = "transfer-encoding" not in request.headers and length.isdecimal()
    if not is_stated or int(length) > MAX_BODY_BYTES:
        return 413, f"A request must state its size, of at most {MAX_BODY_BYTES >> 20} MB."
    return None
