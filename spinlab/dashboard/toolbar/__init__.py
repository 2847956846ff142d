"""The header's buttons."""
