"""Runs of infinitely many spins."""

from spinlab.kinetic.plateau import plateau_height
from spinlab.simulation.infinite.running import InfiniteRun, infinite_limit, warm_up_infinite
from spinlab.simulation.infinite.system import InfiniteSystem

__all__ = ["InfiniteRun", "InfiniteSystem", "infinite_limit", "plateau_height", "warm_up_infinite"]
