"""Joining the measurements of a sweep's combination, as far as its tests need them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from cohort.io.results.tables import write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Reads, annotations_of, outputs_of
from cohort.pipeline.stages.aggregate import Aggregate

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan


@dataclass(frozen=True, kw_only=True)
class SweepAggregate(Aggregate):
    rule = "sweep_aggregate"
    selected_by: str = ""
    """The study of the job that selected its windows."""
    measured_by: tuple[str, ...] = ()
    """The same for each batch in `measured`."""

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        jobs = plan.sharing.measure_jobs(study).values()
        return replace(
            super().planned(plan, study, batch),
            selected_by=plan.sharing.served_by(plan.studies[study], "select_windows"),
            measured_by=tuple(name for name, _ in jobs),
            measured=[name for _, name in jobs],
        )

    def reads(self) -> Reads:
        reads = outputs_of("select_windows", self.selected_by) | annotations_of(self.records)
        for study, batch in zip(self.measured_by, self.measured, strict=True):
            reads |= outputs_of("measure", study, [batch])
        return reads

    def _selection_file(self) -> Path:
        return layout.selected(self.selected_by)

    def _measured_folders(self) -> list[Path]:
        return list(map(layout.measured, self.measured_by, self.measured))

    def _write(
        self, kind: Any, tables: dict[str, pd.DataFrame], details: dict[str, pd.DataFrame]
    ) -> None:
        simulated = tables["records"]["simulated"].any()
        for name, table in tables.items():
            write_table(table, layout.table(self.study, name), simulated=simulated)
