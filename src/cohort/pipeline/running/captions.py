"""Figures' captions for `snakemake --report`, which reads them as reStructuredText."""

import re

from cohort.io.results.atomic import read_json
from cohort.pipeline.folder import layout


class Captions:
    """Read when asked for, since a rule's parameters are fixed before its figures exist."""

    def __init__(self, study: str) -> None:
        self._study = study

    def __getitem__(self, name: str) -> str:
        index = read_json(layout.figures(self._study) / "index.json")
        plot = {own["name"]: own for own in index}.get(name, {"title": name, "caption": ""})
        label = " Simulated data." if plot.get("simulated") else ""
        text = " ".join(f"{plot['title']}. {plot['caption']}{label}".split())
        return re.sub(r"([\\*`_|\[\]:<>])", r"\\\1", text)

    def __repr__(self) -> str:
        return "in index.json"
