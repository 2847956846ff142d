"""Results in, HoloViews or Bokeh objects out."""
