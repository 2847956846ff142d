import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.studies.measuring.averages import with_error
from spinlab.studies.measuring.live import live_average

BATH = sl.RunSpec(dynamics="monte_carlo", N=20, T=0.44, seed=shifted(1))


def reading(spec, until):
    sim = sl.Simulation(spec)
    sim.advance(until)
    return live_average(sim.history.rows, sim.spec, dt=sim.dt)


def test_the_error_is_the_scatter_between_runs():
    readings = [reading(BATH.replace(seed=shifted(seed)), 5000) for seed in range(50)]
    assert sum(each.words == "agrees with equilibrium" for each in readings) > 42
    for name in ("m", "energy", "cos2"):
        known = [each.averages[name] for each in readings if each.averages[name].error]
        values, errors, theory = np.transpose(known)
        assert len(known) > 42
        assert np.sqrt(np.mean(((values - theory) / errors) ** 2)) == pytest.approx(1.05, abs=0.45)
    assert readings[0].averages["m"].theory == pytest.approx(sl.equilibrium(BATH.model, T=0.44, N=20).m)


@pytest.mark.parametrize("until", [0, 1, 60])
def test_there_is_no_error_until_there_can_be_a_true_one(until):
    seen = reading(BATH, until)
    assert seen.status in ("too short", "drifting")
    assert all(each.error is None and "±" not in each.text for each in seen.averages.values())


@pytest.mark.parametrize(
    ("settings", "until", "words"),
    [
        ({"N": 2000, "energy": 0.1473}, 100, "stuck away from equilibrium"),
        ({"N": 2000, "energy": 0.3863}, 100, "stuck away from equilibrium"),
        ({"N": 20_000, "energy": 0.0212}, 3, "still settling"),
        ({"N": 4000, "energy": 0.0212, "T": 0.2, "dynamics": "llg", "gamma": 1e-3}, 150, "still settling"),
        ({"N": 1000, "energy": 0.0212, "initial": "equilibrium"}, 100, "agrees with equilibrium"),
    ],
)
def test_its_words(settings, until, words):
    assert reading(sl.RunSpec(**settings, seed=shifted(1)), until).words == words


def test_only_what_came_after_a_change_counts():
    sim = sl.Simulation(BATH.replace(T=0.2, energy=0.1))
    sim.advance(5000)
    sim.change(T=1.0)
    sim.advance(3000)
    seen = live_average(sim.history.rows, sim.current, since=5000, dt=sim.dt)
    value, error, theory = seen.averages["m"]
    assert 5000 < seen.start <= 6500
    assert abs(value - theory) < 5 * error < 0.05


def test_a_value_is_shown_to_the_digits_of_its_error():
    shown = [
        with_error(*pair) for pair in [(0.45583, 0.0042), (0.45583, 0.0012), (-0.5, 0.07), (-1e-5, 0.05)]
    ]
    assert shown == ["0.456 ± 0.004", "0.4558 ± 0.0012", "−0.50 ± 0.07", "0.00 ± 0.05"]
