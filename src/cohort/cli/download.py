"""A download on the terminal: its terms first, and then its progress."""

import sys
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from cohort.datasets.catalogue import Database
from cohort.datasets.download import Download
from cohort.report.bibliography import number_citations


def download(database: Database, folder: Path, mirror: str | None) -> None:
    keys = filter(None, (database.citation, "goldberger2000"))
    print(f"{database.title}: https://physionet.org/content/{database.folder}/")
    print(f"Licence: {database.licence}. Whatever you publish must cite:")
    print(
        *(f"  {work}" for work in number_citations([f"[@{key}]" for key in keys])[1]),
        sep="\n",
        flush=True,
    )
    files, console = Download(database, folder, mirror), Console(stderr=True)
    n_files = len(files.checksums)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as display:
        task = display.add_task("Fetching", total=n_files)

        def advance() -> None:
            size = f"{files.n_bytes / 1e6:.0f} MB"
            display.update(task, advance=1, description=f"Fetching, {size}")
            if (
                not console.is_terminal
                and (n_done := int(display.tasks[0].completed)) % -(-n_files // 10) == 0
            ):
                print(f"{n_done} of {n_files} files, {size}", file=sys.stderr, flush=True)

        files.fetch_all(advance)
    print(f"All {n_files} files in {folder} match their published checksums.")
