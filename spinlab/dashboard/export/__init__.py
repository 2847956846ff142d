"""Replays and lessons as HTML files that need no server. docs/export.md says how they are made."""
