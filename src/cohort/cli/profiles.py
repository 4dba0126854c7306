"""The arguments that choose where Snakemake runs its jobs."""

import re
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

from cohort.errors import InputError
from cohort.pipeline import shipped

_SLURM = "slurm"


def executor_arguments(profile: str | None, cores: int | None) -> list[str]:
    if profile is None:
        return ["--cores", str(cores or "all")]
    if profile == _SLURM and not Path(profile).exists():
        profile = str(shipped.PROFILES / _SLURM)
    executor = _executor_of(profile)
    arguments = ["--profile", str(Path(profile).absolute()) if Path(profile).exists() else profile]
    if cores:
        # On a cluster, Snakemake's own --cores is what each submission may ask for.
        arguments += ["--cores" if executor == "local" else "--jobs", str(cores)]
    if executor != _SLURM:
        return arguments
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError(
            "--profile: Slurm needs Snakemake's plugin. In cohort's checkout: pip install '.[slurm]'"
        )
    if not shutil.which("sbatch"):
        raise InputError(
            "--profile: there is no sbatch here. Run this on the cluster's login node."
        )
    # Without an accounting database sacct shows nothing, and Snakemake would wait for ever.
    return arguments + ([] if _has_accounting() else ["--slurm-status-command", "squeue"])


def _executor_of(profile: str) -> str:
    from snakemake.cli import get_profile_dir

    if (found := get_profile_dir(profile)) is None:
        raise InputError(
            f"--profile: '{profile}' is no folder with a config.yaml, nor a known name."
        )
    # A profile may be a template, and so need not be plain YAML.
    named = re.search(r"""(?m)^ *["']?executor["']? *: *["']?([\w-]+)""", found[1].read_text())
    return named[1] if named else "local"


def _has_accounting() -> bool:
    try:
        shown = subprocess.run(
            ["scontrol", "show", "config"], capture_output=True, text=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"--profile: the cluster does not answer ({error}).") from None
    if shown.returncode:
        raise InputError(f"--profile: the cluster does not answer ({shown.stderr.strip()}).")
    return bool(re.search(r"AccountingStorageType\s*=\s*accounting_storage/slurmdbd", shown.stdout))
