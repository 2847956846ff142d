"""Averages with their errors, beside the exact values: scans, maps, and the average of a live run."""
