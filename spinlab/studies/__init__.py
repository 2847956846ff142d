"""Ensembles of runs, scaling studies and the catalogue of the paper's scenarios."""
