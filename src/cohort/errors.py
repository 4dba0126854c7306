"""The two expected failures. Any other exception is a bug, and fails the run."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """Mistakes in a user's files or arguments, one message each."""

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


class InputWarning(UserWarning):
    """Something in a user's files that is probably not what they meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


class Unmeasurable(ValueError):
    """A record or window gives no result; the study goes on without it.

    `cause` is a fixed phrase by which exclusions are counted, and `detail` has the particulars.
    """

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(cause, detail)
        self.cause = cause
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}"


@contextmanager
def blaming(path: Path, what: str) -> Iterator[None]:
    """Report a failure inside a reading library, which may raise anything, as the file's."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        is_cryptic = isinstance(error, LookupError | TypeError | AttributeError)
        is_cryptic |= str(error).startswith(("invalid literal", "could not convert"))
        detail = "" if is_cryptic or not str(error) else f" ({error})"
        raise InputError(f"{path}: {what}{detail}.") from error


def without_folders(error: InputError) -> str:
    """Return the message for a table, which is the same wherever the recordings lie."""
    return re.sub(r"^[^:]*/(?=[^/:]*(:|, line))", "", str(error)).removesuffix(".")


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of `choices`, or lists them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    listed = sorted(by_lower_case.values())
    return f"Choose from: {', '.join(listed[:30])}{', ...' if len(listed) > 30 else ''}."


def require_choice(key: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"{key}: there is no '{value}'. {suggest(value, choices)}")
