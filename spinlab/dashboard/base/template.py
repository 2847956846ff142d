"""Puts components into the areas of static/html/page.html, as the page of the session being served."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
import panel as pn

from spinlab.dashboard.base.assets import STATIC, css, static_text, static_url
from spinlab.plots import palette

TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(STATIC / "html"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
ICON = f"data:image/svg+xml;base64,{b64encode((STATIC / 'icon.svg').read_bytes()).decode()}"
_LOOK = {
    "icon": ICON,
    "colours": {"light": vars(palette.LIGHT), "dark": vars(palette.DARK)},
    "font": palette.FONT,
    "page_css": static_text("css/page.css"),
}


def serve_page(areas: Mapping[str, Sequence[Any]], title: str, arrangement: Mapping[str, str]) -> None:
    """Each component is a root of its own, so that a change in one does not lay out all the others again.

    The browser draws them in the order given.
    """
    document = pn.state.curdoc
    pn.config.browser_info = False  # for this session alone; Panel would add one for each root
    with document.models.freeze():  # or Bokeh would go through all the models again for each root
        for area, components in areas.items():
            for component in components:
                root = pn.panel(component)
                root.tags = [area]
                # Panel's Location would raise on a second "?", so Connection looks after the address.
                root.server_doc(document, title=title, location=False)
    document.template = TEMPLATES.get_template("page.html")
    document.template_variables.update(
        _LOOK, arrangement=arrangement, shared_css=css(*_sheets_of(areas)) if static_url() else []
    )


def opening(scripts: str) -> str:
    """The start of the page, up to these script tags. The page leaves it out if it is told `is_opened`."""
    return TEMPLATES.get_template("opening.html").render(_LOOK, title="spinlab", bokeh_js=scripts)


def _sheets_of(areas: Mapping[str, Sequence[Any]]) -> list[str]:
    """Panel waits for each component's style sheets in turn, so the page fetches them ahead."""
    own = (
        name for components in areas.values() for each in components for name in getattr(each, "sheets", ())
    )
    return list(dict.fromkeys(["base.css", "layouts.css", *own]))
