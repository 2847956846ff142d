import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spinlab.parsing import format_setting, parse_setting, split_list
from spinlab.settings import NAMES, check


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        *(
            ("N", text, 10_000)
            for text in ("1e4", "10 000", "10\u202f000", "10_000", "10⁴", "10^4", "1E+4", "１００００")
        ),
        ("N", "1,000,000", 10**6),
        ("N", "2.5×10^3", 2500),
        ("n", "4.0", 4),
        ("gamma", "0,05", 0.05),
        ("gamma", "0,050", 0.05),
        ("energy", "−0.2", -0.2),
        ("T", " .5 ", 0.5),
        ("D", "1.000", 1.0),
        ("beta_fd", "∞", math.inf),
        ("dynamics", "LLG", "llg"),
        ("dynamics", "Monte Carlo", "monte_carlo"),
        ("initial", "Fermi–Dirac", "fermi_dirac"),
        ("seed", "9223372036854775807", 2**63 - 1),
        ("dt", "auto", None),
    ],
)
def test_reads_what_people_type(name, text, value):
    parsed = parse_setting(name, text)
    assert parsed == value
    assert type(parsed) is type(value)


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("N", "1,000", "ambiguous: write 1000 or 1"),
        ("N", "10.000", "ambiguous"),
        ("N", "2e6", "from 2 to 1000000"),
        ("n", "1.5", "whole number from 1 to 8"),
        ("D", "nan", "not a number: use a number from 0 to 100"),
        ("T", "inf", "not allowed"),
        ("D", "1e9999", "not allowed"),
        ("dynamics", "langevin", "hamiltonian, llg, monte_carlo"),
        ("d", "5", "not a setting"),
    ],
)
def test_refusals_name_the_setting_and_what_is_allowed(name, text, reason):
    with pytest.raises(ValueError, match=reason) as refusal:
        parse_setting(name, text)
    assert name in str(refusal.value)


@given(st.sampled_from(NAMES), st.text() | st.text("0123456789.,eE+-−_ ^×⁴", max_size=12))
def test_any_text_is_a_checked_value_or_a_refusal(name, text):
    try:
        value = parse_setting(name, text)
    except ValueError as refusal:
        assert name in str(refusal)
    else:
        assert check(name, value) == value


@given(st.floats(0, 100))
def test_formatted_numbers_read_back_exactly(value):
    assert parse_setting("D", format_setting(value)) == value


def test_lists_leave_room_for_a_decimal_comma():
    assert split_list("sizes", "125,250, 500") == ["125", "250", " 500"]
    assert split_list("gammas", "0,05;0,1") == ["0,05", "0,1"]
    assert [split_list("sizes", text) for text in ("64,128", "10 000")] == [["64", "128"], ["10 000"]]


@pytest.mark.parametrize("text", ["1,000,2,000", "0,5", "2,500", "125 250", "0.1 0.2"])
def test_a_list_that_could_be_read_two_ways_is_refused(text):
    with pytest.raises(ValueError, match="ambiguous"):
        split_list("sizes", text)
