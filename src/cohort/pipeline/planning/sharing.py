"""Which jobs serve each combination of a sweep, so that no work is done twice.

Where a stage is given the same as in the study itself, the study's own job serves. Any other job
has `STUDY@HASH` in place of the study's name. The hash is of what that stage is given, so equal
combinations meet at one job, and no job's name depends on the rest of the grid.
"""

from functools import cache
from typing import TYPE_CHECKING, Any

from cohort.pipeline.folder.reading import Study
from cohort.pipeline.planning.job import stage
from cohort.provenance.digests import digest
from cohort.provenance.variants import study_of, variant

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan

_HASH_LENGTH = 12


class Sharing:
    def __init__(self, plan: "Plan") -> None:
        self._plan, self._own = plan, plan.folder.studies
        self.variants: dict[str, Study] = {}
        """For each `STUDY@HASH`, one of the combinations that its jobs serve."""
        self._by_test_job: dict[tuple[str, str], Study] = {}
        for study in self._own.values():
            for combination in study.combinations:
                for rule in ("select_windows", "measure", "aggregate"):
                    self.variants.setdefault(_variant(combination, rule), combination)
                self._by_test_job[self.test_job(combination)] = combination
        # Each is worked out once, and only after the windows are selected.
        self.measure_jobs = cache(self._measure_jobs)
        self._windows_hash = cache(self._hash_of_windows)
        self._origins = cache(self._measure_origins)

    def served_by(self, study: Study, rule: str) -> str:
        """Return the name under which this rule runs for a study or a combination."""
        is_as_own = study.decided_by(rule) == self._own[study.name].decided_by(rule)
        return study.name if is_as_own else _variant(study, rule)

    def selections(self, study: str) -> list[str]:
        """The names under which windows are selected for a study and its sweep."""
        every = (self._own[study], *self._own[study].combinations)
        return sorted({self.served_by(own, "select_windows") for own in every})

    def test_job(self, combination: Study) -> tuple[str, str]:
        """Return the study and batch of its `sweep_test`: whose features it tests, and how."""
        how = _short_hash(combination.settings_for("test"))
        return self.served_by(combination, "aggregate"), how

    def origin(self, rule: str, study: str, batch: str) -> tuple[Study | None, str, str]:
        """Return whose settings a job has, and the study and batch for which it is planned."""
        if rule == "sweep_test":
            return self._by_test_job[study, batch], study, batch
        if rule == "measure" and study in self.variants:
            return self.variants[study], *self._origins(study_of(study))[study, batch]
        return self._plan.studies.get(study), study, batch

    def _measure_jobs(self, name: str) -> dict[str, tuple[str, str]]:
        """For each batch of a variant's windows, the study and batch of the job that measures it.

        Other settings of the selection often leave most batches as they were, so each goes by its
        content.
        """
        combination, jobs = self.variants[name], {}
        own = combination.name
        measures_as_own = self.served_by(combination, "measure") == own
        own_batches = self._plan.window_batches(own).batches if measures_as_own else {}
        for batch in self._plan.window_batches(name).batches:
            content = self._windows_hash(name, batch)
            if batch in own_batches and content == self._windows_hash(own, batch):
                jobs[batch] = own, batch
            else:
                jobs[batch] = _variant(combination, "measure"), f"{batch}-{content}"
        return jobs

    def _hash_of_windows(self, study: str, batch: str) -> str:
        """A changed recording gives the job another key, and need not give it another name."""
        job = stage("measure").planned(self._plan, study, batch)
        return _short_hash({**vars(job), "records": None})

    def _measure_origins(self, study: str) -> dict[tuple[str, str], tuple[str, str]]:
        names = {self.served_by(own, "aggregate") for own in self._own[study].combinations}
        return {
            job: (name, batch)
            for name in sorted(names - {study})
            for batch, job in self.measure_jobs(name).items()
        }


def _variant(combination: Study, rule: str) -> str:
    return variant(combination.name, _short_hash([rule, combination.decided_by(rule)]))


def _short_hash(content: Any) -> str:
    return digest(content)[:_HASH_LENGTH]
