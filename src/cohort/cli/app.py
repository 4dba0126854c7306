"""The `cohort` command. Each subcommand imports its own work, so `--help` is quick."""

import atexit
import errno
import functools
import gc
import io
import json
import os
import re
import signal
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from cohort.cli import options
from cohort.cli.predict import predict
from cohort.ecg.parameters import Method
from cohort.errors import InputError, InputWarning, warn
from cohort.io.results.atomic import exit_at_once, exit_at_once_on_ctrl_c

app = typer.Typer(
    help="From ECG recordings and a patient sheet to statistics, figures and a report. "
    "For research, not for diagnosis.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Folder = Annotated[Path, typer.Argument(metavar="[DIR]", help="The study folder.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a setting: studies.pre_af.alpha=0.01"
    ),
]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"cohort {metadata.version('cardiac-cohort')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The study folder to write.")],
    demo: Annotated[bool, typer.Option("--demo", help="Fill it with a simulated cohort.")] = False,
    example: Annotated[
        bool, typer.Option("--example", help="Fill it with a simulated study of one's own code.")
    ] = False,
    dataset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Set it up for a public database.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="The folder with its files. [default: download them]"),
    ] = None,
    mirror: Annotated[
        str | None,
        typer.Option(
            metavar="URL", envvar="COHORT_MIRROR", help="Download from here, not from PhysioNet."
        ),
    ] = None,
) -> None:
    """Write a study folder: a template, the demo, or the sheets of a public database."""
    from cohort.cli.init import write_study_folder

    write_study_folder(
        folder, demo=demo, example=example, dataset=dataset, data=data, mirror=mirror
    )


@app.command()
def check(folder: Folder = Path(), assignments: Assignments = None) -> None:
    """List every fault in the config, the sheets and the records' headers."""
    from cohort.config.yaml_file import parse_assignments
    from cohort.pipeline.folder.checking import faults_of, inspect_records
    from cohort.pipeline.folder.reading import read_folder
    from cohort.pipeline.records.warning_lines import as_lines, with_duplicates
    from cohort.report.wording import counted

    found = read_folder(folder, parse_assignments(assignments or []), run_code=True)
    unreadable, facts = inspect_records(found, thoroughly=True)
    for line in as_lines(with_duplicates(facts)):
        warn(line)
    damaged = [f"{fault} A run would exclude this record." for fault in unreadable]
    if faults := faults_of(found) + damaged:
        raise InputError(*faults)
    for study in found.studies.values():
        records = counted(len(study.records), "record")
        subjects = counted(len({row.subject for row in study.records}), "subject")
        windows = "" if study.windows is None else f", {counted(len(study.windows), 'window')}"
        n_combinations = len(study.combinations) + 1
        sweep = f", a sweep of {counted(n_combinations, 'combination')}" if study.swept_keys else ""
        print(f"{study.name}: {records} of {subjects}{windows}{sweep}.")
    print("No faults found.")


@app.command()
def run(
    folder: Folder = Path(),
    cores: Annotated[
        int | None, typer.Option("--cores", "-c", min=1, help="Jobs at once. [default: all cores]")
    ] = None,
    studies: Annotated[
        list[str] | None, typer.Option("--study", metavar="NAME", help="Run only this study.")
    ] = None,
    assignments: Assignments = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", "-n", help="Say what would run, and why.")
    ] = False,
    profile: Annotated[
        str | None,
        typer.Option(metavar="P", help="slurm, or a Snakemake profile by name or folder."),
    ] = None,
    extra: Annotated[
        list[str] | None,
        typer.Option("--snakemake", metavar="ARGUMENT", help="Pass this on to Snakemake."),
    ] = None,
) -> None:
    """Check the folder, then bring its results up to date."""
    from cohort.cli.run import run_folder

    succeeded = run_folder(
        folder,
        cores=cores,
        studies=studies or [],
        assignments=assignments or [],
        dry_run=dry_run,
        profile=profile,
        extra=extra or [],
    )
    raise typer.Exit(0 if succeeded else 1)


app.command()(predict)


@app.command()
def trace(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table, figure or page.")],
    study: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Its study folder, if it was copied out.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print all of it, as JSON.")] = False,
) -> None:
    """Show where a result came from."""
    from cohort.audit.trace import trace as trace_file
    from cohort.cli.trace import trace_lines

    found = trace_file(file, study)
    print(json.dumps(found, indent=1) if as_json else "\n".join(trace_lines(found)))


@app.command()
def verify(
    folder: Folder = Path(),
    recompute: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also make this result anew, elsewhere, and compare."),
    ] = None,
) -> None:
    """Find results that are changed, missing or stale."""
    from cohort.cli.verify import verify_folder

    raise typer.Exit(0 if verify_folder(folder, recompute) else 1)


@app.command()
def export(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The zip file to write.")],
    folder: Folder = Path(),
    with_signals: Annotated[
        bool, typer.Option("--with-signals", help="Put the recordings in too.")
    ] = False,
    licence: Annotated[
        str | None, typer.Option("--license", metavar="TEXT", help="Its terms, or their address.")
    ] = None,
) -> None:
    """Pack results, settings and provenance as an RO-Crate."""
    from cohort.audit.crate import write_crate

    n_files = write_crate(folder, out, with_signals=with_signals, licence=licence)
    print(f"Wrote {out}, with {n_files} files.")


@app.command()
def annotate(
    records: options.Records,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the tables to.")],
    delineator: options.Delineator = "default",
    parameters: options.Parameters = None,
    detector: options.Detector = "default",
    channels: options.Channels = None,
    fs_hz: options.Rate = None,
    units: options.Units = None,
    chunk_s: Annotated[
        float | None,
        typer.Option("--chunk-s", metavar="S", min=1, help="The most to read at once."),
    ] = None,
    as_wfdb: Annotated[
        bool, typer.Option("--wfdb", help="Also write WFDB annotation files.")
    ] = False,
    cores: Annotated[int, typer.Option("--cores", "-c", min=1, help="Records at once.")] = 1,
) -> None:
    """Find beats, waves and episodes, from the signal alone."""
    method = options.chosen_method(detector, delineator, parameters)
    from cohort.cli.annotate import Task, annotate_records, open_all
    from cohort.io.recording import open_recording

    recordings, faults = open_all(records, fs_hz, channels or [], units)
    reopen = functools.partial(open_recording, fs_hz=fs_hz, channels=channels or [], units=units)
    faults += annotate_records(recordings, Task(out, method, chunk_s, as_wfdb, reopen), cores)
    if faults:
        raise InputError(*faults)


@app.command()
def score(
    records: options.Records,
    reference: Annotated[
        str,
        typer.Option(
            metavar="ENDING",
            help="Of the WFDB reference; or a path, with {record} and {lead} filled in; or a study "
            "folder, for its corrections.",
        ),
    ] = "atr",
    annotations: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Score these tables instead of annotating.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write tables and plots here.")
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="The reference skips beats, so no PPV.")
    ] = False,
    tolerance_ms: Annotated[float, typer.Option(min=1, max=1000, help="Of a match.")] = 150,
    delineator: options.Delineator = "default",
    parameters: options.Parameters = None,
    detector: options.Detector = "default",
    channels: options.Channels = None,
    tune: Annotated[
        bool,
        typer.Option("--tune", help="Tune the delineator on half the subjects; score the rest."),
    ] = False,
    trials: Annotated[
        list[str] | None,
        typer.Option("--try", metavar="NAME=A,B,...", help="Values for --tune to try."),
    ] = None,
    subjects: Annotated[
        Path | None,
        typer.Option(metavar="SHEET", help="For --tune: a sheet of record and subject."),
    ] = None,
) -> None:
    """Compare beats, their labels and episodes, or waves, with a reference."""
    method = options.chosen_method(detector, delineator, parameters)
    if (trials or subjects) and not tune:
        raise InputError("--try and --subjects belong to --tune. Add it.")
    if annotations and (tune or method != Method()):
        raise InputError(
            "--annotations scores finished tables. Leave it out to choose or tune a method."
        )
    from cohort.cli.score import open_scorer, score_records
    from cohort.cli.tune import tune_delineator

    exit_at_once_on_ctrl_c()
    tolerance_s = tolerance_ms / 1000
    scorer = open_scorer(records, reference, channels or [], tolerance_s, every_beat=not partial)
    if tune:
        trial_values = options.named_numbers("--try", trials)
        tune_delineator(scorer, method, delineator, trial_values, subjects, out)
    else:
        score_records(scorer, method, annotations, out)


@app.command()
def review(
    folder: Folder = Path(),
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="[default: any free one]", show_default=False)
    ] = 0,
    reviewer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who corrects. [default: your login]")
    ] = None,
) -> None:
    """Serve a page, to this machine only, for checking and correcting marks."""
    from cohort.review.serving import serve

    serve(folder, port, reviewer)


@app.command()
def digitize(
    scan: Annotated[Path, typer.Argument(metavar="SCAN", help="A picture or PDF of a paper ECG.")],
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="The record to write, or a folder for it.")
    ],
    boxes: Annotated[
        list[str] | None,
        typer.Option(
            "--box",
            metavar="LEAD=LEFT,TOP,RIGHT,BOTTOM",
            help="A lead's place, in pixels. Without any, the sheet is 3x4 with a rhythm strip.",
        ),
    ] = None,
    rhythm_lead: Annotated[str, typer.Option(metavar="LEAD", help="Of the strip, or none.")] = "II",
    dpi: Annotated[float | None, typer.Option(min=1, help="[default: from the grid]")] = None,
    page: Annotated[int, typer.Option(min=1, help="Of a PDF or TIFF file.")] = 1,
    mm_per_s: Annotated[float, typer.Option(min=5, max=200, help="The paper's speed.")] = 25,
    mm_per_mv: Annotated[float, typer.Option(min=1, max=100, help="Its gain.")] = 10,
) -> None:
    """Turn a scanned paper ECG into a WFDB record."""
    from cohort.io.sheets.text import read_bytes
    from cohort.paper.digitizing import Options, digitize
    from cohort.paper.layouts import parse_box
    from cohort.paper.scans import open_scan
    from cohort.paper.writing import overlay, require_free_name, write_record
    from cohort.report.wording import counted

    stem = out.with_name(out.name.removesuffix(".hea")) if out.name else out
    if out.is_dir():
        name = re.sub(r"[^A-Za-z0-9_-]+", "_", scan.stem)
        stem = out / (f"{name}_{page}" if page > 1 else name)
    require_free_name(stem)
    sheet = Options([*map(parse_box, boxes or [])], rhythm_lead, dpi, mm_per_s, mm_per_mv)
    found = digitize(open_scan(read_bytes(scan, max_megabytes=500), str(scan), page), sheet)
    for note in found.notes:
        warn(note)
    header = write_record(found, overlay(found), stem)
    leads, seconds = counted(len(found.leads), "lead"), len(found.signal_mv) / found.fs_hz
    print(f"Wrote {header}: {leads}, {seconds:.1f} s at {found.fs_hz:.1f} Hz.")
    print(f"Check the traces in {header.with_suffix('.overlay.png')}.")


@app.command()
def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    fs_hz: options.Rate = None,
    units: options.Units = None,
) -> None:
    """Show a recording's rate, length, channels and units."""
    import numpy as np

    from cohort.io.cautions import cautions_of, excerpts_mv
    from cohort.io.readers.formats import find_format
    from cohort.io.recording import beats_within, open_recording

    recording = open_recording(file, fs_hz=fs_hz, units=units)
    if damage := recording.damage():
        cautions = [damage, *recording.notes]
    else:
        excerpts = excerpts_mv(recording)
        cautions = cautions_of(recording, excerpts)
        if any(np.isnan(part).any() for part in excerpts):
            cautions.append("some samples are invalid")
    facts = {
        "format": find_format(file)[0].name,
        "fs_hz": recording.fs_hz,
        "n_samples": recording.n_samples,
        "duration_s": recording.duration_s,
        "channels": recording.channels,
        "units": recording.units,
        "leads": recording.leads,
        "simulated": recording.simulated,
    }
    if own := beats_within(recording):
        facts |= {"fs_hz": None, "n_samples": 0, "n_beats": len(own.beats)}
    if as_json:
        print(json.dumps(facts | {"warnings": cautions}))
    else:
        for key, value in facts.items():
            print(f"{key:<11} {', '.join(value) if isinstance(value, list) else value}")
    for caution in cautions:
        warn(f"{recording.path}: {caution}.")


def _format_warning(message: Warning | str, category: type[Warning], *_: object) -> str:
    name = "Warning" if category is InputWarning else category.__name__
    return f"{name}: {message}\n"


def _fail(*faults: str) -> None:
    for fault in faults:
        print(f"Error: {fault}", file=sys.stderr)
    sys.exit(2)


def _obey_lost_ctrl_c(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that is raised in a `__del__` or a callback, even this one."""
    if lost.exc_type is KeyboardInterrupt:
        exit_at_once(signal.SIGINT)
    sys.__unraisablehook__(lost)


def main() -> None:
    sys.unraisablehook = _obey_lost_ctrl_c
    gc.set_threshold(50_000)  # imports and planning make many objects, and hardly any garbage
    atexit.register(gc.freeze)  # a last search for garbage takes half a second, for nothing
    warnings.formatwarning = _format_warning  # type: ignore[assignment]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    # Jobs are the unit of parallel work, and idle BLAS threads only burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except InputError as error:
        _fail(*error.faults)
    except ModuleNotFoundError as error:
        # Each command imports its own work, so on Windows only those that need POSIX end here.
        if error.name not in ("fcntl", "grp", "pwd", "resource", "termios"):
            raise
        remedy = "Run it in WSL, the Windows Subsystem for Linux."
        _fail(f"this command does not work on Windows itself. {remedy}")
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        if error.filename is None and not is_full:
            raise
        place = f"{error.filename}: " if error.filename else ""
        remedy = " Free some space, and give the same command again." if is_full else ""
        _fail(f"{place}{error.strerror}.{remedy}")
