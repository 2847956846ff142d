"""The components for lessons and lectures."""
