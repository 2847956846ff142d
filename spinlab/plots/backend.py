"""HoloViews needs a plotting backend before it takes any options."""


def load_bokeh_backend() -> None:
    """It becomes the current one only if the process has not chosen another."""
    import holoviews as hv
    import holoviews.plotting.bokeh

    if hv.Store.current_backend not in hv.Store.loaded_backends():
        hv.Store.set_current_backend("bokeh")
