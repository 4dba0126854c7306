"""A download on the terminal: its terms first, and then its progress."""

import math
import sys
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from cohort.datasets.catalogue import Database
from cohort.datasets.download import Download
from cohort.report.bibliography import number_citations


def download(database: Database, folder: Path, mirror: str | None) -> None:
    keys = filter(None, (database.citation, "goldberger2000"))
    print(f"{database.title}: https://physionet.org/content/{database.folder}/")
    print(f"Licence: {database.licence}. Whatever you publish must cite:")
    for work in number_citations([f"[@{key}]" for key in keys])[1]:
        print(f"  {work}", flush=True)
    files, console = Download(database, folder, mirror), Console(stderr=True)
    n_files = len(files.checksums)
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    in_log = not console.is_terminal
    with Progress(*columns, console=console, transient=True, disable=in_log) as display:
        task = display.add_task("Fetching", total=n_files)

        def advance() -> None:
            size = f"{files.n_bytes / 1e6:.0f} MB"
            display.update(task, advance=1, description=f"Fetching, {size}")
            n_done = int(display.tasks[0].completed)
            if in_log and n_done % math.ceil(n_files / 10) == 0:
                print(f"{n_done} of {n_files} files, {size}", file=sys.stderr, flush=True)

        files.fetch_all(advance)
    print(f"All {n_files} files in {folder} match their published checksums.")
