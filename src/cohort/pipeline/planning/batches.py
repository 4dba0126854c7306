"""Batches that stay put: adding an item changes only the batch that it joins."""

import hashlib
from collections.abc import Mapping


def stable_batches(
    sizes: Mapping[str, float], *, max_items: int, max_size: float = float("inf")
) -> dict[str, list[str]]:
    """Halve the items by successive bits of their hashes until each part is small enough.

    A batch's name is `b` and the bits that its items share.
    """
    bits = {key: f"{int.from_bytes(hashlib.sha256(key.encode()).digest()):0256b}" for key in sizes}
    batches = {}
    parts = [("", sorted(sizes))] if sizes else []
    while parts:
        prefix, keys = parts.pop()
        if len(keys) == 1 or (
            len(keys) <= max_items and sum(map(sizes.__getitem__, keys)) <= max_size
        ):
            batches[f"b{prefix}"] = keys
            continue
        for bit in "01":
            if half := [key for key in keys if bits[key][len(prefix)] == bit]:
                parts.append((prefix + bit, half))
    return dict(sorted(batches.items()))
