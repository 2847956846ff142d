"""The page, for `panel serve app.py`."""

from spinlab.dashboard.page import Dashboard

Dashboard().servable()
