"""The keyword arguments that the functions share, and the warnings that follow from them."""

from typing import TypedDict

from . import _native
from ._errors import warn

DEFAULT_PARITY = 5


class Limits(TypedDict, total=False):
    """What any job may use: `threads`, which is all cores by default, and `memory_limit`, in bytes."""

    threads: int | None
    memory_limit: int | None


class Settings(Limits, total=False):
    """How to compress, as the command's flags of the same names say. `parity` is a percentage, or True for 5."""

    long: bool
    parity: int | bool | None
    method: str | None
    block_size: int | None


def for_writing(level: int | None, settings: Settings) -> _native.Options:
    """Raises at once for any setting that is wrong, so that no file has been touched by then."""
    parity = settings.get("parity")
    options = make(level, settings | {"parity": DEFAULT_PARITY if parity is True else parity or None})
    options.check()
    if options.is_weakened:
        warn("the memory limit leaves room only for smaller blocks, so the archive may be larger")
    return options


def for_reading(limits: Limits) -> _native.Options:
    for name in limits.keys() - Limits.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r} for reading")
    return make(None, Settings(threads=limits.get("threads"), memory_limit=limits.get("memory_limit")))


def make(level: int | None, settings: Settings) -> _native.Options:
    parity = settings.get("parity")
    for name, value, bound in ("level", level, 1 << 8), ("parity", parity, 1 << 8):
        if isinstance(value, int) and not 0 <= value < bound:
            raise ValueError(f"{name} cannot be {value}")
    try:
        return _native.Options(level=level, **settings)
    except OverflowError as error:
        raise ValueError(f"a count or a size is out of range: {settings}") from error


def one_level(level: int | None, compresslevel: int | None) -> int | None:
    """compression.zstd calls it `level`, and gzip `compresslevel`."""
    if level is not None and compresslevel is not None:
        raise TypeError("give level or compresslevel, not both")
    return compresslevel if level is None else level


def warn_if_repaired(options: _native.Options, name: str | None = None) -> bool:
    """Returns whether there was a repair."""
    if (damage := options.repaired) is not None:
        warn(repair_warning(name or "the archive", damage))
    return damage is not None


def repair_warning(name: str, damage: str) -> str:
    return f"{name} is damaged, and was read with its parity; `arcz --repair` mends it: {damage}"
