"""A run that is watched and steered as it goes. Nothing here imports Panel."""
