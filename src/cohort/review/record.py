"""One record under review: its automatic marks, and those that other settings would give."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from cohort.config.rows import RecordSource
from cohort.config.top_level import AnnotationSettings
from cohort.corrections.applying import SAME_BEAT_S, Beats, corrected_beats
from cohort.corrections.edits import Beat, Delineator, Edit, Mark, of_kind
from cohort.corrections.files import hashes_of
from cohort.ecg.annotation import Annotator, annotate_signal
from cohort.ecg.blocks import BLOCK_S, blocks_of
from cohort.ecg.parameters import Method, checked_parameters
from cohort.ecg.rhythm.spans import standing_episodes
from cohort.errors import InputError
from cohort.pipeline.folder.stores import AnnotatedBatch, no_annotations
from cohort.pipeline.records.supplied_labels import supplied_labels


class OpenRecord:
    def __init__(
        self,
        source: RecordSource,
        settings: AnnotationSettings | None,
        shown: AnnotationSettings | None,
        batch: AnnotatedBatch | None,
    ) -> None:
        """Without `settings` it is intracardiac, and has no marks. Without `batch`, they are made now.

        `shown` names the delineator whose marks the page starts with.
        """
        self.name, self.recording = source.record, source.open()
        self.settings, self.shown = settings, shown
        recording = self.recording
        if damage := recording.damage():
            raise InputError(f"{source.record}: {damage}.")
        self.hashes = hashes_of(recording.path)
        stored = no_annotations(self.name)
        if settings and batch and not batch.problem(self.name):
            stored = batch.annotations(self.name)
        elif settings:
            supplied = supplied_labels(source.annotations, self.name, recording)
            beats, waves, episodes, _ = annotate_signal(recording, settings.method, supplied.beats)
            if supplied.rhythms is not None:
                episodes = standing_episodes(supplied.rhythms, episodes, recording.duration_s)
            stored = replace(stored, beats=beats, waves=waves, episodes=episodes)
        self._table, self.episodes = stored.beats, stored.episodes
        self.automatic = Beats.from_tables(stored.beats, stored.waves, len(recording.leads))
        self._block = lru_cache(maxsize=8)(self._marked_block)

    def parameters(self, edits: Sequence[Edit]) -> Any:
        if chosen := of_kind(edits, Delineator):
            return checked_parameters(chosen[-1].name, chosen[-1].parameters)
        return self.shown and self.shown.method.parameters

    def beats(self, start_s: float, end_s: float, edits: Sequence[Edit]) -> Beats:
        """Return those of the stretch, as the next run would have them."""
        from_s, to_s = start_s - 2 * SAME_BEAT_S, end_s + 2 * SAME_BEAT_S
        beats, parameters = self.automatic, self.parameters(edits)
        if self.settings and repr(parameters) != repr(self.settings.method.parameters):
            blocks = range(int(max(from_s, 0) // BLOCK_S), int(to_s // BLOCK_S) + 1)
            delineator = type(parameters).__name__
            parts = dict(self._block(index, delineator, parameters) for index in blocks)
            beats = Beats(*map(np.concatenate, zip(*parts.values(), strict=True)))
        near = [
            edit
            for edit in edits
            if isinstance(edit, Beat | Mark)
            and from_s <= (edit.beat_s if isinstance(edit, Mark) else edit.time_s) <= to_s
        ]
        corrected = corrected_beats(beats.between(from_s, to_s), self.recording.leads, near)
        return corrected.between(start_s, end_s)

    def _marked_block(self, index: int, delineator: str, parameters: Any) -> tuple[float, Beats]:
        """`delineator` is part of the cache's key, since parameters compare as plain tuples."""
        block = next(blocks_of(self.recording, from_s=index * BLOCK_S))
        waves = Annotator(self.recording, Method(parameters=parameters), self._table).add(block)
        own: pd.DataFrame = self._table[block.owns(self.automatic.times_s)]
        return block.start_s, Beats.from_tables(own, waves, len(self.recording.leads))
