"""Figures are rendered on a worker, while the server goes on with other tabs."""

import gc
import json

import holoviews as hv
import pytest
from bokeh.document import Document
from bokeh.io.doc import curdoc, patch_curdoc

from spinlab.plots.live import rendered


def test_rendering_has_no_use_for_the_current_document():
    with patch_curdoc(Document()):
        gc.collect()
        with pytest.raises(RuntimeError, match="destroyed"):
            curdoc()
        with pytest.raises(StopIteration) as end:
            next(rendered(hv.Curve, ((0, 1), (0, 1))))
    assert json.loads(end.value.value.figure)["doc"]["roots"]
