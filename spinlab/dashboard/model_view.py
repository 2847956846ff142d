"""The model and its equations, in MathML, which needs no script and no font from elsewhere."""

from functools import cache
from typing import Any

import panel as pn

from spinlab.dashboard.base.assets import css
from spinlab.dashboard.base.template import TEMPLATES


class ModelView(pn.viewable.Viewer):
    def __init__(self, **layout: Any) -> None:
        super().__init__()
        self._layout = {"margin": 0, "sizing_mode": "stretch_both"} | layout

    def __panel__(self) -> pn.pane.HTML:
        return pn.pane.HTML(
            _text(), disable_math=True, stylesheets=css("base.css", "model_view.css"), **self._layout
        )


@cache
def _text() -> str:
    return TEMPLATES.get_template("model.html").render()
