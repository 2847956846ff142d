"""Each view turns a tab's state into named sections, which the script of the same name in static/js draws."""
