"""The reasons for refusing an archive. The golden files' manifest calls them by these names."""


class Refusal(Exception):
    """The input is not something that this decoder can turn into bytes."""


class NotAnArchive(Refusal):
    """It does not begin as an archive does."""


class Truncated(Refusal):
    """The file ends before its stream does."""


class Corrupt(Refusal):
    """A check fails, or a rule of the format is broken."""


class Unsupported(Refusal):
    """It is sound, but needs something that a later version defined."""


class Limit(Refusal):
    """A size is past the format's limits."""


def require(condition: bool, fault: str, refusal: type[Refusal] = Corrupt) -> None:
    if not condition:
        raise refusal(fault)
