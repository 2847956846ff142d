"""Params that change all together or not at all, from any thread."""

import threading
from abc import abstractmethod
from typing import Any

import param
from param.parameterized import Parameters, batch_call_watchers

from spinlab.errors import Refusal
from spinlab.settings import quoted


class _AtomicParameters(Parameters):
    def update(self, *given: Any, **named: Any) -> Any:
        owner, values = self.self, dict(*given, **named)
        with owner.lock:
            for name in values:
                if name not in self:
                    raise Refusal(f"{quoted(name)} is not one of {', '.join(list(self)[1:])}.")
                if self[name].constant:
                    raise TypeError(f"{name} is read-only.")
            return owner.accept(values)


class _Namespace:
    def __get__(self, instance: Any, cls: Any) -> Any:
        if instance is None:
            return super(Atomic, cls).param  # type: ignore[misc]
        return _AtomicParameters(cls, self=instance)


class Atomic(param.Parameterized):
    """Every assignment and `param.update` goes to `accept` first, so no watcher ever sees a refused value.

    It holds `lock` meanwhile, since param's batching of events is not safe between threads.
    """

    _is_storing = True

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.lock = threading.RLock()
        self._is_storing = False

    @abstractmethod
    def accept(self, values: dict[str, Any]) -> None:
        """Acts on the values and stores them with all that follows from them, or raises."""

    def store(self, **values: Any) -> None:
        """Sets params as they are, read-only ones too. Watchers are called once, afterwards."""
        with self.lock, batch_call_watchers(self):
            # `edit_constant` would unlock all the others too, which takes a twentieth of a server's time.
            read_only = [declared for name in values if (declared := self.param[name]).constant]
            self._allow(read_only, True)
            try:
                for name, value in values.items():
                    setattr(self, name, value)
            finally:
                self._allow(read_only, False)

    def _allow(self, read_only: list[param.Parameter], is_storing: bool) -> None:
        self._is_storing = is_storing
        for declared in read_only:
            declared.constant = not is_storing

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in type(self).param or not hasattr(self, "lock"):
            super().__setattr__(name, value)
            return
        with self.lock:
            if self._is_storing:
                super().__setattr__(name, value)
            else:
                self.param.update({name: value})


Atomic.param = _Namespace()
