"""HTML pages. Templates escape everything, so a user's text stays text."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

DATA_FILES = ("templates/*",)


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def report_page(
    chapters: Sequence[Mapping[str, Any]],
    *,
    root: str = "",
    not_run: Sequence[str] = (),
    changes: Sequence[Mapping[str, Any]] = (),
) -> str:
    """`root` leads from the page to the results folder."""
    return render("report.html", chapters=chapters, root=root, not_run=not_run, changes=changes)
