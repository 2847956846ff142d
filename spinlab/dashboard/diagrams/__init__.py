"""The diagrams of the theory, with the run's place on them."""
