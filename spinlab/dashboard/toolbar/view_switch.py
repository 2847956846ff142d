"""Chooses among the full page's views."""

import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.widgets import Segments


class ViewSwitch(Segments):
    shown = param.String(doc="Goes on the page's body, whose CSS shows that view.")

    _esm = Script("view_switch.js")

    @param.depends("value", watch=True, on_init=True)
    def _name_view(self) -> None:
        self.shown = self.value
