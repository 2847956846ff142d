"""numba kernels on plain arrays, one file a scheme, and the choice of their step."""

from spinlab.dynamics.schemes import warm_up

__all__ = ["warm_up"]
