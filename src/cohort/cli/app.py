"""Arguments of the `cohort` command. Each command imports its own work, so `--help` is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cohort.errors import InputError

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
    dataset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Set it up for a public database.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="PATH", help="The folder with that database's files.")
    ] = None,
) -> None:
    """Write a study folder: a template, the demo, or the sheets of a public database."""
    from cohort.cli.init import write_study_folder

    write_study_folder(folder, demo=demo, dataset=dataset, data=data)


@app.command()
def check(folder: Folder = Path(), assignments: Assignments = None) -> None:
    """List every fault in the config, the sheets and the records' headers."""
    from cohort.cli.check import check_folder

    check_folder(folder, assignments or [])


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
    dry_run: Annotated[bool, typer.Option("--dry-run", "-n", help="Say what would run.")] = False,
    profile: Annotated[
        str | None, typer.Option(metavar="P", help="A Snakemake profile, by name or folder.")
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
    )
    raise typer.Exit(0 if succeeded else 1)


@app.command()
def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a recording's rate, length, channels and units."""
    from cohort.cli.info import show_info

    show_info(file, as_json=as_json)


def main() -> None:
    try:
        app()
    except InputError as error:
        for fault in error.faults:
            print(f"Error: {fault}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        print(f"Error: {error.filename}: {error.strerror}.", file=sys.stderr)
        sys.exit(2)
