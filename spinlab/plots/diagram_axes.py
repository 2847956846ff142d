"""How far the phase diagrams reach. The page chooses by these, without waiting for HoloViews to load."""

from spinlab.model import Model
from spinlab.theory import critical_point


def energy_ends(n: int, wide: bool = False) -> tuple[float, float]:
    return (-0.5, 1.2) if wide else (0.0, 1.9 * critical_point(Model(n, 20.0)).energy)


def temperature_ends(wide: bool = False) -> tuple[float, float]:
    return (0.0, 2.0) if wide else (0.3, 0.56)
