"""A stop that comes while numba compiles, loads or returns from a kernel must not be lost."""

import contextlib
import ctypes
import signal
import time

import pytest
from numba.core import event

from spinlab.cli.terminal import stopping_on_signals
from spinlab.dynamics.compiler import kernel


@pytest.fixture(autouse=True)
def heeded(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


# As from LLVM's callbacks, an exception cannot get out of this.
signal_from_c = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))


class SignalsAtCompiling(event.Listener):
    def on_start(self, _event):
        signal_from_c()

    def on_end(self, _event):
        pass


def double(x):
    return 2 * x


def test_ctrl_c_during_compiling_arrives_afterwards():
    compiled = kernel(double)
    with event.install_listener("numba:compile", SignalsAtCompiling()), pytest.raises(KeyboardInterrupt):
        compiled(1)
    assert compiled(2) == 4
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_while_a_result_is_returned_is_no_system_error():
    def wrapped(_x):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    compiled = kernel(double)
    compiled.dispatcher = wrapped
    with pytest.raises(KeyboardInterrupt):
        compiled(1)


def test_a_command_stops_even_if_the_first_interruption_is_dropped():
    with pytest.raises(KeyboardInterrupt), stopping_on_signals():
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        for _ in range(3000):
            time.sleep(0.01)
