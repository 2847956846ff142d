"""Runs as files and as scripts."""
