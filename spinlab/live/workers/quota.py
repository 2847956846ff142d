"""What one server allows, and the count of spins against it."""

import os
import threading
from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import param

from spinlab.errors import Refusal
from spinlab.parsing import parse_number
from spinlab.resources import cpu_quota, memory_limit
from spinlab.settings import check_number

BYTES_PER_SPIN = 100  # other uses of memory count as spins at this rate
_BYTES_AT_REST = 360e6  # with everything loaded and compiled
_BYTES_PER_TAB = 6e6  # its page, and its share of closed ones that are not yet freed
_USABLE = 0.95  # of the memory
_TABS_A_CORE = 280  # at one frame a second
_MOST_SHARED_BYTES = 120 * 10**6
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

    @property
    def shared_bytes(self) -> int:
        """For the archives of all runs."""
        return min(self.max_spins * BYTES_PER_SPIN // 3, _MOST_SHARED_BYTES)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ, **given: Any) -> "Limits":
        """The limits that are given, then those in the environment, then what this host can bear."""
        for name in LIMIT_NAMES:
            variable, declared = f"SPINLAB_{name.upper()}", cls.param[name]
            if name not in given and environment.get(variable):
                integer = isinstance(declared, param.Integer)
                number = parse_number(variable, environment[variable], integer=integer)
                given[name] = check_number(variable, number, *declared.bounds, integer=integer)
        return cls(**_affordable() | given)


LIMIT_NAMES = tuple(name for name in Limits.param if name != "name")


def _affordable() -> dict[str, Any]:
    """The defaults, lowered to fit the host's memory and its share of the processor."""
    spare = max(_USABLE * memory_limit() - _BYTES_AT_REST, 20e6)
    tabs = min(Limits.max_tabs, 0.5 * spare / _BYTES_PER_TAB, _TABS_A_CORE * cpu_quota())
    spins = min(Limits.max_spins, 0.375 * spare / BYTES_PER_SPIN)  # the last eighth is `shared_bytes`
    upload_mb = min(Limits.max_upload_mb, round(0.3 * spins * BYTES_PER_SPIN / 1e6, 1))
    return {"max_tabs": max(1, int(tabs)), "max_spins": int(round(spins, -3)), "max_upload_mb": upload_mb}


class MemoryQuota:
    """The spins that each workspace holds for each purpose. Its claims end when it is freed."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.on_growth: Callable[[], None] = lambda: None
        self._claims: WeakKeyDictionary[object, dict[str, int]] = WeakKeyDictionary()
        self._aside: WeakSet[object] = WeakSet()
        self._lock = threading.RLock()

    @property
    def total(self) -> int:
        with self._lock:
            return sum(sum(each.values()) for owner, each in self._claims.items() if owner not in self._aside)

    def held(self, owner: object) -> int:
        with self._lock:
            return sum(self._claims.get(owner, {}).values())

    def room(self, owner: object, purpose: str) -> int:
        """The largest claim that would be granted."""
        with self._lock:
            held = self._claims.get(owner, {}).get(purpose, 0)
            return max(held, self._room_beside(self.total - (0 if owner in self._aside else held)))

    def claim(self, owner: object, purpose: str, spins: int) -> None:
        """Replaces the owner's claim for this purpose, or refuses and keeps it."""
        with self._lock:
            is_more = spins > self._claims.get(owner, {}).get(purpose, 0)
            if is_more and spins > (room := self.room(owner, purpose)):
                raise Refusal(
                    f"Sorry, this server has room for {room} more spins, and the {purpose} counts as "
                    f"{spins}. Use a smaller N, or try again when others have finished."
                )
            self._claims.setdefault(owner, {})[purpose] = spins
        if is_more:
            self.on_growth()

    def set_aside(self, owner: object) -> None:
        """Leaves the owner's claims out of the total: it has not begun yet, or would give way to others."""
        with self._lock:
            self._aside.add(owner)

    def count(self, owner: object) -> bool:
        """Counts claims that were set aside. If they no longer fit, they end, and False is returned."""
        with self._lock:
            fits = self.held(owner) <= self._room_beside(self.total)
            self._aside.discard(owner)
            if not fits:
                self.release(owner)
        return fits

    def release(self, owner: object) -> None:
        with self._lock:
            self._claims.pop(owner, None)

    def _room_beside(self, others: int) -> int:
        # The smallest run always fits, since a tab that only follows needs no more.
        return max(2, min(_ORDINARY, self.limit - others), int(_SHARE_FOR_LARGE * self.limit) - others)
