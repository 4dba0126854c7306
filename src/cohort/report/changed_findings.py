"""How two runs' tests differ."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cohort.report.content import Table, as_json
from cohort.report.wording import counted, number, p_value

_VALUES = ["estimate", "p_adjusted", "significant"]


def changed_findings(
    before: pd.DataFrame, now: pd.DataFrame, labels: Mapping[str, str]
) -> tuple[str, dict[str, Any], bool]:
    """Return a verdict, a table of the subject-level tests that differ, and whether any verdict turned."""
    names = [*now.columns[: now.columns.get_loc("level")], "compares"]
    keys = [name for name in names if name in before]
    old, new = (
        t.loc[t["level"] == "subject", [*keys, *_VALUES]].fillna(dict.fromkeys(keys, ""))
        for t in (before, now)
    )
    both = old.merge(new, on=keys, how="outer", suffixes=("_old", ""))
    was, stands = (both[name].eq(True) for name in ("significant_old", "significant"))
    reversed_ = was & stands & (both["estimate"] * both["estimate_old"] < 0)
    same = [
        np.isclose(both[name], both[f"{name}_old"], rtol=1e-9, atol=0, equal_nan=True)
        for name in _VALUES[:2]
    ]
    moved = ~np.all(same, axis=0)
    turns = {
        "Now significant": stands & ~was,
        "No longer significant": was & ~stands,
        "Reversed": reversed_,
    }
    both["change"] = np.select([*turns.values(), moved], [*turns, "Values moved"], "")
    both["order"] = np.select([*turns.values(), stands], [0, 0, 0, 1], 2)
    changed = both[both["change"] != ""].sort_values(["order", "p_adjusted"], kind="stable")

    def result(estimate: float, p: float) -> str:
        return f"{number(estimate, signed=True)}, p {p_value(p)}" if pd.notna(p) else "not tested"

    rows = [
        {
            "Change": row["change"],
            "Feature": labels.get(row["feature"], row["feature"]),
            "Comparison": ", ".join(filter(None, (str(row[key]) for key in keys[1:]))),
            "Before": result(row["estimate_old"], row["p_adjusted_old"]),
            "Now": result(row["estimate"], row["p_adjusted"]),
        }
        for row in changed.to_dict("records")
    ]
    n_turned = int((changed["order"] == 0).sum())
    verdict = f"{counted(n_turned, 'finding')} changed" if n_turned else "no finding changed"
    if n_moved := len(changed) - n_turned:
        verdict += f"; the values of {counted(n_moved, 'other test' if n_turned else 'test')} moved"
    table = Table("", "Tests that differ", pd.DataFrame(rows), "Estimates, with adjusted p-values.")
    return verdict, as_json(table), n_turned > 0
