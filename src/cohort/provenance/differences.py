"""How two sets of settings differ."""

import json
from collections.abc import Iterator, Mapping
from typing import Any


def differing_keys(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return sorted(key for key in {*before, *now} if before.get(key) != now.get(key))


def setting_changes(
    before: Mapping[str, Any], now: Mapping[str, Any], prefix: str
) -> Iterator[str]:
    for key in differing_keys(before, now):
        old, new = before.get(key), now.get(key)
        if isinstance(old, Mapping) and isinstance(new, Mapping) and _have_the_same_keys(old, new):
            yield from setting_changes(old, new, f"{prefix}{key}.")
        else:
            shown = (json.dumps(value, ensure_ascii=False)[:60] for value in (old, new))
            yield f"{prefix}{key} changed from {' to '.join(shown)}"


def _have_the_same_keys(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """But for unset ones, which a later release may have added."""
    return all(key in old and key in new for key in differing_keys(old, new))
