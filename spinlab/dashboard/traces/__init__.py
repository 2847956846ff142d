"""The observables against time."""
