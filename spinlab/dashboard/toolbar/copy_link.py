"""The button that copies the address of this run, or says why it has none. It needs the full page."""

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed


class CopyLink(Themed):
    _esm = Script("copy_link.js")
