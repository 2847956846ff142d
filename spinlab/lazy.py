"""SciPy, each part of which is loaded on first use, by one thread at a time.

The first trace needs almost none of it. Its parts import one another, so on Python 3.13 two threads that
load different ones at once can both fail.
"""

import importlib.util
import threading
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["load_scipy", "scipy"]

_LOADING = threading.RLock()


def load_scipy(part: str) -> ModuleType:
    """Call it before another library loads that part for itself."""
    with _LOADING:
        return importlib.import_module(f"scipy.{part}")


class _Parts:
    def __getattr__(self, part: str) -> ModuleType:
        if part.startswith("_") or importlib.util.find_spec(f"scipy.{part}") is None:
            raise AttributeError(part)
        module = vars(self)[part] = load_scipy(part)
        return module


if TYPE_CHECKING:
    import scipy
else:
    scipy = _Parts()
