"""Lessons and lectures."""
