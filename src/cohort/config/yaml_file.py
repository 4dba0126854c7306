"""config.yaml and `--set`, read as nested text so that the settings' types decide its meaning."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from cohort.errors import InputError
from cohort.io.sheets.text import decode, read_bytes, tidy

_MAX_DEPTH = 30
_MAX_VALUES = 100_000  # aliases can blow a small file up without bound


class Document(NamedTuple):
    values: dict[str, Any]
    lines: dict[tuple[str, ...], int]
    """The line of each key, by its path."""


def read_yaml(path: Path) -> Document:
    text = decode(read_bytes(path, max_megabytes=1), path).replace("\xa0", " ")
    # YAML forbids tabs, which editors insert unasked.
    values, lines = _parse(text.expandtabs(4), str(path))
    if not isinstance(values, dict):
        raise InputError(f"{path}: must hold keys and values, such as 'records:' and 'studies:'.")
    return Document(values, lines)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Turn `a.b=1` into nested keys."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        names = [name.strip() for name in key.split(".")]
        if not equals or not all(names):
            raise InputError(
                f"--set {assignment}: write KEY=VALUE, such as studies.pre_af.alpha=0.01."
            )
        value = _parse(text, f"--set {assignment}")[0]
        for name in reversed(names):
            value = {name: value}
        overrides = merged(overrides, value)
    return overrides


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in overrides.items():
        both_nest = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if both_nest and value else value
    return result


def _parse(text: str, source: str) -> tuple[Any, dict[tuple[str, ...], int]]:
    lines: dict[tuple[str, ...], int] = {}
    n_values = 0

    def convert(node: yaml.Node | None, path: tuple[str, ...]) -> Any:
        nonlocal n_values
        n_values += 1
        if n_values > _MAX_VALUES:
            raise InputError(f"{source}: expands to over {_MAX_VALUES} values.")
        if len(path) > _MAX_DEPTH:
            raise RecursionError
        if node is None or node.tag.endswith(":null"):
            return None
        if isinstance(node, yaml.ScalarNode):
            return tidy(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*path, str(at))) for at, item in enumerate(node.value)]
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, line = tidy(str(key_node.value)), key_node.start_mark.line + 1
            if key in own:
                raise InputError(f"{source}, line {line}: '{key}' is given twice. Remove one.")
            if key == "<<" and isinstance(value_node, yaml.MappingNode):
                inherited = convert(value_node, path)
            else:
                lines[(*path, key)] = line
                own[key] = convert(value_node, (*path, key))
        return {**inherited, **own}

    try:
        # The parser's time grows with the square of the depth, so that is looked at first.
        if re.search(rf"([\[{{]\s*){{{_MAX_DEPTH + 1}}}", text):
            raise RecursionError
        return convert(yaml.compose(text, Loader=yaml.SafeLoader), ()), lines
    except yaml.MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{source}{place}: is not valid YAML ({error.problem}). Check indentation and quotes."
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: is not valid YAML ({str(error).splitlines()[0]}).") from None
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply, over {_MAX_DEPTH} levels.") from None
