"""Says which archive a read's trouble was in."""

from types import TracebackType

from . import _native
from ._errors import BadArczFile
from ._options import warn_if_repaired


class Guard:
    """A context, for any number of uses, that puts `name` in the errors for damage and warns once of a repair."""

    def __init__(self, name: str | None, options: _native.Options) -> None:
        self._name = name
        self._options = options
        self._has_warned = False

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is None:
            self._has_warned = self._has_warned or warn_if_repaired(self._options, self._name)
        elif isinstance(error, BadArczFile) and self._name and not str(error).startswith(self._name):
            error.args = (f"{self._name}: {error}",)
