from itertools import chain

from cohort.pipeline.folder import layout
from cohort.pipeline.folder.study_results import open_examples, read_results
from cohort.pipeline.planning.job import current_job
from cohort.report.plots import save_plots
from cohort.report.prediction_plots import prediction_plots
from cohort.studies.kinds import load_stage

job = current_job()
kind, settings = load_stage(job.kind, job.rule, job.settings)
results = read_results(job)
examples = open_examples(job.study, job.data["records"], job.data["measured"])
plots = chain(
    kind.draw(results, examples, settings),
    prediction_plots(**results.prediction) if results.prediction else (),
)
save_plots(plots, layout.figures(job.study), simulated=results.simulated)
