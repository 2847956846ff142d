"""`sl.measure`: its numbers, its statuses and its refusals. benchmarks/error_bars.py has more."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from emcee.autocorr import integrated_time as emcee_time
from scipy.signal import lfilter
from seeds import shifted

import spinlab as sl
from spinlab.settings import Settings
from spinlab.simulation.batch import RunBlock
from spinlab.studies.measuring import averages, blocks
from spinlab.studies.measuring.expected import MEANS, OF_A_BATH, QUANTITIES
from spinlab.studies.measuring.scan import Scan

pytestmark = pytest.mark.filterwarnings("ignore:T = .* less energy than this start can hold")

BATH = sl.RunSpec(dynamics="monte_carlo", N=20, T=0.44, seed=shifted(1))
INITIAL_STATES = Settings.param["initial"].objects


def deviations(result, names=QUANTITIES):
    return np.array([(result[name] - result[f"{name}_theory"]) / result[f"{name}_error"] for name in names])


@pytest.mark.parametrize("initial", INITIAL_STATES)
@pytest.mark.parametrize("dynamics", ["llg", "monte_carlo"])
def test_a_bath_gives_the_exact_values_from_any_start(dynamics, initial):
    result = sl.measure(sl.RunSpec(dynamics=dynamics, initial=initial, N=16, T=0.3, seed=shifted(1)))
    assert abs(deviations(result)).max() < 6
    assert result.m_error < 0.025 * result.m
    assert 10 * result.correlation_time < 2 * result.t_max and 0 < result.transient <= result.t_max / 2
    assert f"16 runs to t = {result.t_max.item():g}, as a pilot chose" in result.summary


def test_a_point_in_a_field_has_the_values_of_another_quadrature():
    result = sl.measure(BATH, N=100, T=0.5, field=0.05, runs=32, t_max=3000)
    exact = {"m": 0.384401, "mx": 0.310344, "energy": 0.156605, "cos2": 0.049201, "heat_capacity": 1.46873}
    for name, value in (exact | {"binder": 1 - 1.308757 / 3}).items():
        assert result[f"{name}_theory"] == pytest.approx(value, rel=2e-5)
        assert abs(result[name] - value) < 5 * result[f"{name}_error"] < 0.1 * value
    assert result.status == "equilibrium"


@pytest.mark.slow
def test_errors_are_the_scatter_between_independent_measurements():
    result = sl.measure(BATH, T=np.linspace(0.43, 0.45, 60), t_max=400)
    # The root mean square of 60 deviations scatters by 10%.
    assert np.sqrt(np.mean(deviations(result) ** 2, axis=1)) == pytest.approx(1.05, abs=0.45)
    assert (result.status == "equilibrium").mean() > 0.8


@pytest.mark.parametrize("initial", INITIAL_STATES)
def test_isolated_spins_have_no_formulas_of_the_bath(initial):
    energy = {"energy": 0.3863} if initial in ("fermi_dirac", "waterbag", "equilibrium") else {}
    result = sl.measure(sl.RunSpec(initial=initial, N=200, seed=shifted(1), **energy))
    assert result.status == ("quasistationary" if initial in ("fermi_dirac", "waterbag") else "equilibrium")
    assert all(np.isfinite(result[name]) for name in MEANS)
    assert all(np.isnan(result[name + end]) for name in OF_A_BATH for end in ("", "_error", "_theory"))


def test_a_handful_of_isolated_spins_is_not_waited_for():
    assert sl.measure(sl.RunSpec(N=2, seed=shifted(1))).t_max <= 256


@pytest.mark.parametrize(
    ("settings", "t_max", "status"),
    [
        ({"N": 1000, "energy": 0.1473}, 100, "quasistationary"),
        ({"N": 2000, "energy": 0.0212}, 2, "drifting"),
        ({"N": 200, "T": 0.3, "dynamics": "llg", "gamma": 1e-3}, 100, "drifting"),
        ({"N": 500, "T": 0.3, "dynamics": "monte_carlo"}, 60, "drifting"),
        ({"N": 20, "T": 0.44, "dynamics": "monte_carlo", "initial": "equilibrium"}, 15, "too short"),
    ],
)
def test_what_is_not_equilibrium_is_named(settings, t_max, status):
    result = sl.measure(sl.RunSpec(**settings, seed=shifted(1)), t_max=t_max)
    assert result.status == status
    assert ("give a longer t_max" in result.summary) == (status != "quasistationary")


def test_lists_become_dimensions_and_a_point_does_not_depend_on_the_others():
    fractions = []
    result = sl.measure(BATH, T=[0.5, 0.4, 0.6], N=np.array([8, 16]), runs=4, progress=fractions.append)
    assert result.m.sizes == {"T": 3, "N": 2} and result["T"].values.tolist() == [0.5, 0.4, 0.6]
    alone = sl.measure(BATH.replace(T=0.4), N=16, runs=4)
    xr.testing.assert_equal(result.sel(T=0.4, N=16, drop=True), alone)
    assert fractions == sorted(fractions) and 0 < fractions[0] < fractions[-1] == 1


@pytest.mark.parametrize(
    ("name", "values"),
    [("n", [1, 2]), ("D", [3, 5]), ("energy", [0.1, 0.2]), ("gamma", [0.1, 1]), ("field", [0, -0.5])],
)
def test_each_setting_reaches_the_runs(name, values):
    spec = BATH.replace(dynamics="llg")
    result = sl.measure(spec, runs=2, t_max=2, **{name: values})
    (dimension,) = result.m.dims
    alone = sl.measure(spec.replace(**{name: values[1]}), runs=2, t_max=2)
    assert dimension == {"energy": "initial_energy"}.get(name, name)
    assert result.m[0] != result.m[1] == alone.m


def test_isolated_spins_take_their_energy_from_a_list_of_T():
    result = sl.measure(sl.RunSpec(N=20, energy=0.2), T=[0.4, 0.6], runs=2, t_max=1)
    expected = [sl.equilibrium(sl.Model(1, 5), T=T).energy for T in (0.4, 0.6)]
    assert result.start_energy.values == pytest.approx(expected)


def test_the_result_is_the_same_for_any_workers_and_in_slices():
    ask = {"T": [0.4, 0.6], "N": [8, 300]}
    one = sl.measure(BATH, **ask, runs=9, workers=1)
    xr.testing.assert_identical(one, sl.measure(BATH, **ask, runs=9, workers=3))
    scan = Scan.create(BATH, ask, runs=9)
    fractions = list(scan.slices())
    assert fractions == sorted(fractions) and fractions[-1] == 1
    assert [tally.result()["m"] for tally in scan.tallies] == one.m.values.ravel().tolist()


def test_blocks_hold_the_moments_of_the_samples():
    spec = BATH.replace(dynamics="llg", field=0.1, dt=0.05)
    sampling = blocks.Sampling(dt=0.05, stride=2, samples=13)  # 832 samples, so a block spans two batches
    filled = np.empty((2, *blocks.SHAPE))
    list(blocks.Sampler(spec, range(2), sampling).fill(filled, sampling.samples))
    plain = RunBlock(spec, range(2))
    m_squared = np.array([plain.step(2) or plain.observe()[:, 0] ** 2 for _ in range(64 * 13)])
    m_squared = m_squared.T.reshape(2, 64, 13)
    expected = np.stack([m_squared.mean(axis=2), m_squared.var(axis=2)], axis=1)
    np.testing.assert_allclose(filled[..., blocks.M_SQUARED], expected, rtol=1e-9)


def test_memory_does_not_grow_with_t_max():
    def peak(t_max):
        tracemalloc.start()
        sl.measure(BATH, N=2, runs=2, t_max=t_max, workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    short = min(peak(2000), peak(2000))
    assert peak(60_000) < 1.2 * short


@pytest.mark.parametrize("memory", [0.0, 0.8, 0.98])
def test_the_correlation_time_is_emcees_and_the_exact_one(memory):
    series = lfilter([1], [1, -memory], np.random.default_rng(shifted(1)).normal(size=(8, 40_000)))
    ours = averages.integrated_time(series)
    assert ours == pytest.approx((1 + memory) / (1 - memory) / 2, rel=0.2)
    assert ours == pytest.approx(emcee_time(series.T).item() / 2, rel=0.15)  # its τ is 1 + 2Σρ


def test_a_points_correlation_time_is_emcees_of_the_plain_series():
    runs = sl.ensemble(BATH, 8000, 16, samples=4001).sel(t=slice(200, None))
    series = [runs.m**2, runs.energy, runs.cos2, runs.cos4]
    slowest = max(emcee_time(each.transpose("t", "run").values).item() for each in series)  # 2τ, 2 apart
    assert sl.measure(BATH, t_max=4000, runs=32).correlation_time == pytest.approx(slowest, rel=0.3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"energy": [0.1, 5], "N": [10**6]}, "The point energy = 5 and N = 1000000 cannot be run"),
        ({"T": [0.4, -1]}, "T = -1 is not allowed"),
        ({"T": []}, "from 1 to 200 values"),
        ({"N": range(2, 10**15)}, "from 1 to 200 values"),
        ({"N": range(2, 102), "D": range(50)}, "5000 points, and the limit is 1000"),
        ({"T": [0.4, 0.1 + 0.3]}, "given twice"),
        ({"T": [0.4], "N": [10], "D": [1]}, "At most two"),
        ({"gamma": [0.1, 1]}, "gamma has no effect"),
        ({"beta_fd": [1, 2]}, "set it in the spec"),
        ({"changes": "1:T:2"}, r"cannot be scanned: use n, .*, field\.$"),
        ({"runs": 1}, "runs = 1"),
        ({"N": range(2, 102), "runs": 10_000}, "the limit is 2 GB"),
        ({"N": 10**6, "t_max": 1e9}, "steps of one spin"),
    ],
)
def test_refusals_come_before_any_work(arguments, cause, monkeypatch, tmp_path):
    monkeypatch.delattr(RunBlock, "record")
    with pytest.raises(ValueError, match=cause):
        sl.measure(BATH, **arguments, path=tmp_path / "scan.nc")
    assert not list(tmp_path.iterdir())
