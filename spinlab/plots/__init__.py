"""Results in, scenes out, and the figures that scenes are drawn into."""
