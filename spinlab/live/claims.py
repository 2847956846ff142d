"""One of a lab's claims on the memory quota, for the part of it that needs the memory."""

from collections.abc import Callable
from typing import NamedTuple

from spinlab.live.workers.quota import MemoryQuota


class Claim(NamedTuple):
    """`owner` is a weak reference, so that a lab is freed as soon as nobody has a use for it."""

    quota: MemoryQuota
    owner: Callable[[], object]
    purpose: str

    def __call__(self, spins: int) -> None:
        self.quota.claim(self.owner(), self.purpose, spins)

    @property
    def room(self) -> int:
        return self.quota.room(self.owner(), self.purpose)
