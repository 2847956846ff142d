"""What `spinlab serve` sets for its whole process. Importing or embedding spinlab sets none of it."""

import logging
import sys
import warnings

import panel as pn
from bokeh.settings import settings
from panel.custom import JSComponent
from threadpoolctl import threadpool_limits

from spinlab.live.workers.pool import log
from spinlab.settings import SpinlabWarning


def prepare() -> None:
    # The event loop gives up the GIL at each write, and would wait 5 ms for it behind a thread in Python.
    # Windows rounds anything under a millisecond to no wait at all.
    sys.setswitchinterval(1e-3 if sys.platform == "win32" else 2e-4)
    threadpool_limits(1)  # after each small product, OpenBLAS's threads would spin on a core that tabs need
    warnings.filterwarnings("ignore", category=SpinlabWarning)  # each tab shows its own
    # A browser sends a widget that was made after the page loaded back whole, with its first click.
    warnings.filterwarnings("ignore", "reference already known")
    logging.getLogger("tornado.access").setLevel(logging.CRITICAL)  # those who wait at a full server knock
    pn.config.browser_info = False
    # These two check the programmer's work, and take an eighth of the time that building a page does.
    settings.perform_document_validation.set_value(False)
    settings.perform_error_diagnostics.set_value(False)
    # Panel reads each declaration of each component, and param would copy them all first: another tenth.
    for name, declaration in JSComponent.param.objects(instance=False).items():
        declaration.per_instance = name == "name"
    if settings.allowed_ws_origin():
        log.warning("BOKEH_ALLOW_WS_ORIGIN is not used: name the hosts with --origin or SPINLAB_ORIGINS.")
        settings.allowed_ws_origin.set_value([])
