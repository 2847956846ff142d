import ast
import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import spinlab as sl
from spinlab.errors import Refusal
from spinlab.settings import (
    DYNAMICS,
    INITIAL_STATES,
    NAMES,
    Settings,
    applicable,
    check,
    check_number,
    in_symbols,
)


@pytest.mark.parametrize("wrap", [np.float64, np.float32, np.array, lambda x: xr.DataArray([0, x])[-1]])
def test_numbers_are_taken_from_numpy_and_xarray(wrap):
    spec = sl.RunSpec(N=wrap(16), energy=wrap(0.25), seed=wrap(1))
    assert repr(spec) == repr(sl.RunSpec(N=16, energy=0.25, seed=1))
    assert sl.equilibrium(sl.Model(wrap(1), wrap(5)), energy=wrap(0.25)).T == spec.T
    assert sl.run(spec, wrap(0.5), samples=wrap(3)).identical(sl.run(spec, 0.5, samples=3))


def test_a_whole_number_may_be_off_by_rounding_but_no_more():
    assert [check("N", N) for N in np.exp(np.log([2, 1000, 8000, 10**6]))] == [2, 1000, 8000, 10**6]
    for value in (1000.001, math.inf, math.nan, True, np.True_, np.array([5]), "5"):
        with pytest.raises(Refusal, match="a whole number from 2 to 1000000"):
            check("N", value)


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        (-math.inf, math.inf, "a number"),
        (0, math.inf, "a number of at least 0"),
        (0, 1, "a number from 0 to 1"),
    ],
)
def test_a_range_is_put_in_words(low, high, words):
    with pytest.raises(Refusal, match=rf"use {words}\.$"):
        check_number("x", math.nan, low, high)


def test_a_refusal_can_be_put_in_the_symbols_of_the_page():
    with pytest.raises(Refusal) as refusal:
        check("field", -11)
    assert in_symbols(str(refusal.value)) == "B = −11 is not allowed: use a number from −10 to 10."


def test_sliders_stay_within_what_is_allowed():
    for name in NAMES:
        if slider := Settings.param[name].slider:
            assert check(name, slider.low) < check(name, slider.high)


@pytest.mark.parametrize(
    ("chosen", "without_effect"),
    [
        ({}, {"gamma"}),
        ({"initial": "aligned"}, {"energy", "T", "gamma", "beta_fd"}),
        ({"initial": "isotropic", "dynamics": "monte_carlo"}, {"energy", "gamma", "beta_fd", "method"}),
        ({"initial": "waterbag", "dynamics": "llg"}, {"beta_fd"}),
    ],
)
def test_which_settings_apply(chosen, without_effect):
    assert set(NAMES) - set(applicable(sl.RunSpec(**chosen).as_dict())) == without_effect


def test_no_code_compares_the_name_of_a_dynamics_or_an_initial_state():
    names, found = {*DYNAMICS, *INITIAL_STATES}, []
    for path in Path(sl.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Compare):
                sides = [node.left, *node.comparators]
                parts = [part for side in sides for part in getattr(side, "elts", [side])]
                if any(isinstance(part, ast.Constant) and part.value in names for part in parts):
                    found.append(f"{path.parent.name}/{path.name}:{node.lineno}")
    assert not found
