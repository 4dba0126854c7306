"""The page's routes. They serve this page alone, and are no public interface.

No route takes a path: a record is looked up by name in the sheet, and a file in a fixed list.
"""

import base64
import re
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from pydantic import BaseModel, Field, ValidationError

from cohort.corrections import files
from cohort.corrections.edits import EDITS, Edit, ExcludeLead, Mark
from cohort.errors import InputError
from cohort.review.averages import averages_view
from cohort.review.guard import guard
from cohort.review.queue import queue
from cohort.review.study import ReviewedStudy
from cohort.review.views import page_view, record_view

_STATIC = Path(__file__).with_name("static")
_DIGITIZED = Path("digitized")
_LONGEST_PAGE_S = 130


class _Edited(BaseModel):
    record: str
    edits: list[dict[str, Any]] = Field(max_length=100_000)
    reviewer: str = Field("unsaved", min_length=1, max_length=200)


class _Page(_Edited):
    start_s: float = Field(ge=0, le=1e8)
    length_s: float = Field(gt=0, le=_LONGEST_PAGE_S)
    lead: int = Field(ge=0)
    internal: bool = False


class _Averages(_Edited):
    episode: tuple[str, str] | None = None
    """Its study and name."""


class _Save(_Edited):
    tag: str
    hashes: dict[str, str]


class _Scan(BaseModel):
    name: str = ""
    box: list[str] = []
    rhythm_lead: str = "II"
    dpi: float | None = Field(None, ge=1)
    page: int = Field(1, ge=1)
    mm_per_s: float = Field(25, ge=5, le=200)
    mm_per_mv: float = Field(10, ge=1, le=100)


def _signed(request: _Edited, saved: list[Edit]) -> list[Edit]:
    """Who and when are ours to say, for any edit that is not in the file already."""
    known = {edit.model_dump_json() for edit in saved}
    signature = {"by": request.reviewer, "at": datetime.now(UTC).isoformat(timespec="seconds")}
    try:
        claimed = EDITS.validate_python([{**signature, **edit} for edit in request.edits])
    except ValidationError as error:
        raise InputError(files.describe_fault(error)) from None
    return [
        edit if edit.model_dump_json() in known else edit.model_copy(update=signature)
        for edit in claimed
    ]


def build_app(token: str, reviewer: str) -> FastAPI:
    """Routes are coroutines, and so run one at a time: none need guard against another."""
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)
    app.middleware("http")(guard(token))
    study = ReviewedStudy()
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    served = {file.name: file for file in _STATIC.iterdir() if file.suffix in (".js", ".css")}
    served["plotly.js"] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"

    @app.exception_handler(InputError)
    @app.exception_handler(files.Conflict)
    @app.exception_handler(OSError)
    async def explain(_: Request, error: Exception) -> Response:
        status = 409 if isinstance(error, files.Conflict) else 400
        return JSONResponse({"error": str(error)}, status)

    @app.exception_handler(RequestValidationError)
    async def explain_request(_: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        return JSONResponse({"error": f"{first['loc'][-1]}: {first['msg']}."}, 400)

    @app.get("/")
    async def index() -> Response:
        return HTMLResponse((_STATIC / "index.html").read_text("utf-8").replace("{token}", token))

    @app.get("/static/{name}")
    async def static(name: str) -> Response:
        if name not in served:
            return JSONResponse({"error": "No such file."}, 404)
        return FileResponse(served[name])

    @app.get("/api/queue")
    async def list_records(search: str = "") -> Response:
        nonlocal study
        study = ReviewedStudy() if study.is_outdated() else study
        return JSONResponse({**queue(study, search), "reviewer": reviewer})

    @app.get("/api/record")
    async def open_record(record: str) -> Response:
        return JSONResponse(record_view(study, record))

    @app.post("/api/page")
    async def show_page(page: _Page) -> Response:
        start_s = min(page.start_s, max(study.open(page.record).recording.duration_s - 0.1, 0))
        span_s = start_s, start_s + page.length_s
        edits = _signed(page, [])
        return JSONResponse(page_view(study, page.record, span_s, page.lead, edits, page.internal))

    @app.post("/api/averages")
    async def show_averages(request: _Averages) -> Response:
        nonlocal study
        study = ReviewedStudy() if study.is_outdated() else study
        edits = _signed(request, [])
        return JSONResponse(averages_view(study, request.record, request.episode, edits))

    @app.post("/api/save")
    async def save(request: _Save) -> Response:
        nonlocal study
        recording, file = study.open(request.record).recording, files.file_of(request.record)
        if files.hashes_of(recording.path) != request.hashes:
            study = ReviewedStudy()
            raise files.Conflict(
                "The recording has changed since you opened it, so nothing was saved. Open it again."
            )
        edits = _signed(request, files.read_corrections(file).edits if file.exists() else [])
        for edit in edits:
            if isinstance(edit, Mark | ExcludeLead) and edit.lead not in recording.leads:
                raise InputError(f"The record has no lead '{edit.lead}'. Remove that edit.")
        files.save_corrections(request.record, request.hashes, edits, request.tag)
        return JSONResponse(record_view(study, request.record))

    @app.post("/api/scan")
    async def show_scan(request: Request, page: Annotated[int, Query(ge=1)] = 1) -> Response:
        from cohort.paper.scans import open_scan, preview

        image = open_scan(await request.body(), "The scan", page).image
        picture = base64.b64encode(preview(image)).decode()
        return JSONResponse({"width": image.width, "picture": picture})

    @app.post("/api/digitize")
    async def digitize_scan(request: Request, scan: Annotated[_Scan, Query()]) -> Response:
        from cohort.paper.digitizing import Options, digitize
        from cohort.paper.layouts import parse_box
        from cohort.paper.scans import open_scan, preview
        from cohort.paper.writing import overlay, require_free_name, write_record

        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", scan.name):
            raise InputError("Name the record with letters, digits, '_' and '-'.")
        require_free_name(_DIGITIZED / scan.name)
        boxes = [parse_box(box) for box in scan.box]
        options = Options(boxes, scan.rhythm_lead, scan.dpi, scan.mm_per_s, scan.mm_per_mv)
        found = digitize(open_scan(await request.body(), "The scan", scan.page), options)
        picture = overlay(found)
        header = write_record(found, picture, _DIGITIZED / scan.name)
        encoded = base64.b64encode(preview(picture)).decode()
        return JSONResponse({"path": header.as_posix(), "notes": found.notes, "picture": encoded})

    return app
