"""Runs: their settings, stepping, recording and saved files."""
