"""Classical spins with long-range interactions: exact theory and fast simulation.

The names in `__all__` are the public interface. Submodules are internal.
"""

from spinlab.model import Model
from spinlab.settings import SpinlabWarning
from spinlab.simulation.limit import infinite_limit, plateau_height
from spinlab.simulation.running import run
from spinlab.simulation.saved_run import load
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.studies.ensembles import ensemble
from spinlab.studies.sweeps import study
from spinlab.theory import critical_point, equilibrium, growth_rate, stability_threshold
from spinlab.version import __version__

__all__ = [
    "Model",
    "RunSpec",
    "Simulation",
    "SpinlabWarning",
    "__version__",
    "critical_point",
    "ensemble",
    "equilibrium",
    "growth_rate",
    "infinite_limit",
    "load",
    "plateau_height",
    "run",
    "stability_threshold",
    "study",
]
