"""One live run: its past, its frames, and the runs that are laid over it."""
