"""Classical spins with long-range interactions: exact theory and fast simulation.

The names in `__all__` are the public interface. Submodules are internal.
"""

from spinlab.model import Model
from spinlab.settings import SpinlabWarning
from spinlab.simulation.formats.saved_run import load
from spinlab.simulation.infinite import infinite_limit, plateau_height
from spinlab.simulation.predictions import fluctuations, slow_relaxation, susceptibility
from spinlab.simulation.running import run
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.studies.ensembles import ensemble
from spinlab.studies.measuring.running import measure
from spinlab.studies.sweeps import study
from spinlab.theory import critical_point, equilibrium, growth_rate, lynden_bell, stability_threshold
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
    "fluctuations",
    "growth_rate",
    "infinite_limit",
    "load",
    "lynden_bell",
    "measure",
    "plateau_height",
    "run",
    "slow_relaxation",
    "stability_threshold",
    "study",
    "susceptibility",
]
