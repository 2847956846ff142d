"""Nothing overprints, and no plot gets too low to read."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spinlab.dashboard.traces.strips import arranged, value_axis
from spinlab.live.streaming.updates import Outbox, Table
from spinlab.plots.axes import decade_ticks
from spinlab.plots.marks import label_places

WORDS = st.sampled_from(["kick", "T = 1.01", "Monte Carlo", "LLG bath, γ → 0.25"])


@given(st.lists(st.tuples(st.floats(0, 1), WORDS), min_size=1, max_size=30), st.floats(200, 1500))
def test_labels_of_marks_stay_apart_in_order_and_within_the_plot(marks, width):
    marks = sorted((share * width, label) for share, label in marks)
    places = label_places(marks, width)[::-1]
    boxes = [(x - 3.5 * len(marks[k][1]), x + 3.5 * len(marks[k][1])) for k, x in places]
    assert places[-1][0] == len(marks) - 1
    assert all(right < left for (_, right), (left, _) in pairwise([(0, -1e-9), *boxes, (width + 1e-9, 0)]))


@given(
    st.floats(0, 1200),
    st.sampled_from([None, "cos4"]),
    st.sampled_from([None, "mx"]),
    st.booleans(),
    st.booleans(),
)
def test_plots_keep_a_readable_height_and_fill_the_stack(height, slow, close_up, has_marks, is_plain):
    stack = arranged(height, "cos2n", None if is_plain else slow, close_up, has_marks, is_plain)
    heights = {strip.name: strip.height for strip in stack}
    assert heights["m"] >= (100 if has_marks else 75)
    assert min(heights.values()) >= 44
    assert "energy" in heights or (close_up and height < 450) or is_plain
    assert [strip for strip in stack if strip.name != "close-up"][-1].has_time_axis
    if height > 450:
        assert sum(strip.outer_height for strip in stack) == pytest.approx(height)


def test_the_lane_for_labels_lies_above_the_data():
    for is_log in (False, True):
        assert value_axis("m", 1e-3, 0.9, is_log, lane=0.25).share(0.9) < 0.75


def test_a_logarithmic_axis_gets_as_many_decades_as_fit():
    assert [label for _, label in decade_ticks(1e-6, 2, room=3.8)] == ["10⁻⁶", "10⁻⁴", "0.01", "1"]
    assert len(decade_ticks(1e-6, 2, room=10)) == 7


def test_a_table_sends_each_row_once_and_knows_its_extent():
    table, outbox, rows = Table("run", ("t", "m")), Outbox(), np.array([[0, 5], [1, 3], [2, 9], [3, 1.0]])
    table.update(outbox, "first", rows[:2], np.array([1.5, 4]))
    table.update(outbox, "first", rows)
    sent = outbox.take()["table:run"]
    assert (sent["kept"], sent["rows"].tolist()) == (2, rows[2:].tolist())
    assert table.extent() == [[0, 1], [3, 9]]
    assert table.extent((0.5, 1.5)) == [[0, 3], [1, 5]]
    table.update(outbox, "second", rows[:1])
    assert (outbox.take()["table:run"]["kept"], table.extent()) == (0, [[0, 5], [0, 5]])
