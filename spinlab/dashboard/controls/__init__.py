"""The widgets that set and steer a run."""
