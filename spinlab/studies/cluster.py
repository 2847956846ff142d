"""Connects to a Dask scheduler, and says in plain words why that failed."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from spinlab.errors import Refusal
from spinlab.settings import quoted

CONNECT_SECONDS = 4
_ADDRESS = re.compile(r"(?:(\w+)://)?([\w.-]+|\[[\da-f:.]+\]):(\d{1,5})/?", re.ASCII)
_EXAMPLE = "`dask scheduler` prints its address, such as tcp://HOST:8786."


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`."""
    try:
        from distributed import Client, Security
    except ImportError as error:
        raise Refusal('A scheduler needs Dask: run pip install ".[dask]" in the spinlab folder.') from error
    address = _checked_address(address)
    if address.startswith(("tls:", "wss:")) and not Security().tls_ca_file:  # type: ignore[attr-defined]
        raise Refusal(
            f"The scheduler at {quoted(address)} needs certificates: name their files in Dask's "
            "configuration, under distributed.comm.tls. If it uses none, give its address as tcp://HOST:PORT."
        )
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # our one message replaces their tracebacks
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # whatever a wrong certificate, or another program's answer, happens to cause
        if isinstance(error, OSError) and "Timed out" in str(error):
            raise ConnectionError(
                f"No Dask scheduler answered at {quoted(address)} within {CONNECT_SECONDS} s. {_EXAMPLE}"
            ) from error
        cause = (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
        raise ConnectionError(
            f"The scheduler at {quoted(address)} cannot be used: {cause}. {_EXAMPLE}"
        ) from error
    with client:
        yield client


def _checked_address(address: str) -> str:
    """Dask would take an empty address for a wish to start a cluster, and a missing host for this one."""
    typed = address.strip().lower()
    if typed.startswith(("http://", "https://")):
        raise Refusal(
            f"{quoted(address)} is a web page, perhaps Dask's dashboard, not a scheduler. {_EXAMPLE}"
        )
    match = _ADDRESS.fullmatch(typed)
    if not match or not 0 < int(match[3]) < 2**16:
        raise Refusal(f"The scheduler's address {quoted(address)} needs a host and a port. {_EXAMPLE}")
    return typed.rstrip("/")
