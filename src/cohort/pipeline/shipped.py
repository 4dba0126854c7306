"""The Snakefile, workflow and demo config: inside a wheel, or at the root of a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]
SNAKEFILE = ROOT / "Snakefile"
OWN_RULES = ROOT / "workflow" / "own_rules" / "Snakefile"
PROFILES = ROOT / "workflow" / "profiles"
DEFAULT_PROFILE = ROOT / "profiles" / "default"
DEMO_CONFIG = ROOT / "config"
EXAMPLE = ROOT / "examples" / "own_study"
