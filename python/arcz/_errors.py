"""The exceptions and the warning. The native half imports the first three by name."""

import os
import sys
import warnings
from collections.abc import Sequence

# Tuning: an exception's text names this many members, and counts the rest.
MOST_NAMED = 5

Notices = tuple[Sequence[str], int, Sequence[str]]
"""The texts of the first failures, the number of them all, and the texts of the first remarks."""


class BadArczFile(OSError):
    """The data is damaged, or is no archive. A failed read is a plain OSError, never this."""


class TruncatedArczFile(BadArczFile, EOFError):
    """The archive ends too soon."""


class UnsupportedArczFile(BadArczFile):
    """The archive needs a later release, or has no members where some were asked for."""


class MemberError(OSError):
    """Some members were left out, or are not as they should be. `failures` describes up to 1,000 of them."""

    failures: Sequence[str] = ()


class ArczWarning(UserWarning):
    """All the data is there, but something is worth knowing, such as that damage was repaired."""


def warn(text: str) -> None:
    """Issues an ArczWarning at the line that called the package."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, ArczWarning, stacklevel=level)


def report(notices: Notices) -> None:
    """Warns of the remarks, and raises MemberError if there were failures."""
    failures, count, remarks = notices
    if remarks:
        warn(summary(remarks, len(remarks)))
    if count:
        error = MemberError(summary(failures, count))
        error.failures = list(failures)
        raise error


def summary(texts: Sequence[str], count: int) -> str:
    more = [f"and {count - MOST_NAMED} more"] if count > MOST_NAMED else []
    return "\n".join([*texts[:MOST_NAMED], *more])
