"""Shares out a tree's members among tasks."""

from collections.abc import Iterable, Iterator

from .._errors import report
from .._remote import RemoteArchive
from ._pieces import MOST_MEMBERS


class Plan:
    """Raises MemberError if any member would be refused, so that nothing has been written by then."""

    def __init__(self, remote: RemoteArchive, part_size: int) -> None:
        self.table = remote.table()
        self.names = remote.names()
        self.members = self.names.members
        self.part_size = part_size
        self._starts = remote.member_starts()
        report(([f"{remote.file.path}: {it}" for it in self.names.refusals], len(self.names.refusals), []))
        self.links: dict[int, list[str]] = {}
        """The names of each member that remains, in the archive's order. Hard links give it several."""
        for name, number in sorted(self.names.numbers.items(), key=lambda it: it[1]):
            self.links.setdefault(number, []).append(name)

    def batches(self, numbers: Iterable[int]) -> Iterator[list[int]]:
        """Runs of members that lie within a part's size of each other."""
        batch: list[int] = []
        for number in numbers:
            if batch and (
                self._starts[number] - self._starts[batch[0]] >= self.part_size or len(batch) == MOST_MEMBERS
            ):
                yield batch
                batch = []
            batch.append(number)
        if batch:
            yield batch
