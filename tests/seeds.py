"""Every seed in the tests goes through here, so that `SEED_SHIFT=1000 make test` tries other trajectories."""

import os

SHIFT = int(os.environ.get("SEED_SHIFT", "0"))


def shifted(seed):
    return seed + SHIFT
