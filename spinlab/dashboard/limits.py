"""What one server allows, and the count of spins against it."""

import os
from collections.abc import Hashable, Mapping
from typing import Any

import param

from spinlab.parsing import parse_number
from spinlab.settings import check_number

BYTES_PER_SPIN = 100  # other uses of memory count as spins at this rate
_ORDINARY = 50_000
_SHARE_FOR_LARGE = 0.8  # of the spins, so that a few huge runs cannot lock a class out


class Limits(param.Parameterized):
    """Each is a flag of `spinlab serve`, and an environment variable such as SPINLAB_MAX_TABS."""

    max_tabs = param.Integer(200, bounds=(1, 10**5), doc="Tabs open at once.")
    max_spins = param.Integer(10**7, bounds=(2, 10**12), doc="Spins in all tabs together.")
    max_study = param.Number(2e11, bounds=(1, 1e15), doc="Spins × steps in one study on the page.")
    max_upload_mb = param.Number(64.0, bounds=(0.001, 4096), doc="Size of an opened file, in MB.")
    idle_minutes = param.Number(
        30.0, bounds=(0.001, 10**6), doc="A tab that nobody touches pauses after this."
    )

    @property
    def upload_bytes(self) -> int:
        return int(self.max_upload_mb * 1e6)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ, **given: Any) -> "Limits":
        """The limits that are given, then those in the environment, then the defaults."""
        for name in LIMIT_NAMES:
            variable, declared = f"SPINLAB_{name.upper()}", cls.param[name]
            if name not in given and environment.get(variable):
                integer = isinstance(declared, param.Integer)
                number = parse_number(variable, environment[variable], integer=integer)
                given[name] = check_number(variable, number, *declared.bounds, integer=integer)
        return cls(**given)


LIMIT_NAMES = tuple(name for name in Limits.param if name != "name")


class Ledger:
    """The spins that each tab holds for each purpose."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._claims: dict[tuple[Hashable, str], int] = {}

    @property
    def total(self) -> int:
        return sum(self._claims.values())

    def room(self, owner: Hashable, purpose: str) -> int:
        """The largest claim that would be granted."""
        held = self._claims.get((owner, purpose), 0)
        others = self.total - held
        return max(held, min(_ORDINARY, self._limit - others), int(_SHARE_FOR_LARGE * self._limit) - others)

    def claim(self, owner: Hashable, purpose: str, spins: int) -> None:
        """Replaces the owner's claim for this purpose, or refuses and keeps it."""
        room = self.room(owner, purpose)
        if spins > room:
            raise ValueError(
                f"Sorry, this server has room for {room} more spins, and the {purpose} counts as {spins}. "
                "Use a smaller N, or try again when others have finished."
            )
        self._claims[owner, purpose] = spins

    def release(self, owner: Hashable) -> None:
        self._claims = {key: spins for key, spins in self._claims.items() if key[0] != owner}
