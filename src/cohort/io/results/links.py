"""Second names for files."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path


def link_into(folder: Path, files: Iterable[Path]) -> None:
    """Give files a second name, under which users find them without knowing their batch."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        try:
            os.link(file, folder / file.name)
        except OSError:  # a file system without hard links
            shutil.copyfile(file, folder / file.name)
