"""Opens a saved run."""

from spinlab.settings import Settings
from spinlab.simulation.formats import run_format
from spinlab.simulation.formats.files import Location
from spinlab.simulation.simulation import Simulation

MAX_SPINS: int = Settings.param["N"].bounds[1]
MAX_BYTES = 32 * 2**20  # a million spins, a full history and the most changes take up to 32 MB


def run_bytes(sim: Simulation) -> bytes:
    """What `sim.save` would write."""
    return sim.to_bytes()


def load(source: Location | bytes, *, max_spins: int = MAX_SPINS, max_bytes: int = MAX_BYTES) -> Simulation:
    """Open a saved run, from a path or from the file's bytes. It continues as the unbroken run would have.

    A truncated, damaged, foreign, newer or oversized file gets a ValueError that names the cause.
    """
    return Simulation.continuing(run_format.read(source, max_spins, max_bytes))
