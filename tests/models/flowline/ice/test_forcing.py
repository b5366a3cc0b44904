import numpy as np
import pytest

from mpiglacier.forcing.channels import GROUP, TERMS
from mpiglacier.forcing.series import red_noise
from tests.support import from_python, run

SHORT = {"forcing": {}, "time.end": 1, "grid.dx": 200, "grid.dz": 20}

noise_at = from_python(red_noise)


def series(key, times, scale=1.0, place=0):
    term, knots = np.zeros(1, TERMS), np.full(3, np.nan)
    term["key"], term["noise_time"], term["place"] = key, 0.1, place
    return np.array([noise_at(term[0], scale, knots, time) for time in times])


def test_a_groups_noise_sums_to_zero():
    group = np.array([series(5, np.linspace(0, 9, 200), place=i) for i in range(GROUP)])
    assert abs(group.sum(axis=0)).max() < 1e-12 < 0.5 < group.std(axis=1).min()


def test_an_initial_term_fades_with_the_noises_memory():
    result = run("seasonal", SHORT | {"forcing.melt": {"initial": 40, "noise_days": 73}}, None)
    np.testing.assert_allclose(result.melt[:, 0], 149.65 + 40 * np.exp(-5 * result.year))


def test_red_noise_has_its_variance_and_its_memory():
    values = series(1, np.arange(40_000) * 0.1)
    assert values.std() == pytest.approx(1, abs=0.02)
    assert np.corrcoef(values[1:], values[:-1])[0, 1] == pytest.approx(np.exp(-1), abs=0.02)
    assert abs(np.corrcoef(values, series(2, np.arange(40_000) * 0.1))[0, 1]) < 0.02


def test_red_noise_grows_with_its_scale():
    times = np.linspace(0, 1, 20)
    np.testing.assert_allclose(series(3, times, scale=5.0), 5 * series(3, times))


def test_red_noise_depends_on_the_time_and_not_on_the_steps():
    times = np.linspace(2001, 2003, 201)
    np.testing.assert_array_equal(series(7, times)[::50], series(7, times[::50]))


def test_melt_is_the_sum_of_its_terms():
    terms = {
        "start": 0.2,
        "pulse": 60,
        "annual_cos": 5,
        "annual_sin": 7,
        "semiannual_cos": 3,
        "semiannual_sin": 2,
    }
    melt = {"rate": {"time": [0, 1], "value": [100, 140]}, "factor": 1.1}
    result = run("seasonal", SHORT | {"melt": melt, "forcing.melt": terms}, None)
    t = result.year.values
    w = 2 * np.pi * t
    pulse = 60 * np.sin(3 * np.pi * t - 5 * np.pi / 4) * (t > 5 / 12) * (t <= 9 / 12)
    cycle = 5 * np.cos(w) + 7 * np.sin(w) + 3 * np.cos(2 * w) + 2 * np.sin(2 * w)
    np.testing.assert_allclose(
        result.melt[:, 0], 1.1 * (100 + 40 * t + (t >= 0.2) * (pulse + cycle))
    )


def test_modes_have_their_frequencies_and_their_variance():
    modes = {"modes": 5, "modes_period": 1, "modes_sigma": 3}
    melt = (
        run("seasonal", SHORT | {"forcing.melt": modes, "ensemble.members": 200}, None).melt.values[
            :-1
        ]
        - 149.65
    )
    spectrum = abs(np.fft.rfft(melt, axis=0))
    assert spectrum[5:].max() < 1e-6 < spectrum[:5].min()
    assert melt.var() == pytest.approx(5 * 3**2 / 2, rel=0.12)


def test_tables_drive_melt_in_x_and_time_and_the_inflow_and_the_front(here):
    (here / "melt.csv").write_text(
        "year,x_km,melt_m_per_day\n0,0,0.2\n0,10,0.2\n1,0,0.4\n1,10,0.4\n"
    )
    (here / "ends.csv").write_text("year,speed,front_stress\n0,8000,1\n1,7000,2\n")
    tabled = {
        "melt.rate": "melt.csv",
        "flow.inflow_speed": "ends.csv",
        "flow.front_stress": "ends.csv",
    }
    listed = {
        key: {"time": [0, 1], "value": v}
        for key, v in zip(tabled, ([73, 146], [8000, 7000], [1, 2]), strict=True)
    }
    a, b = (run("seasonal", SHORT | changes, None) for changes in (tabled, listed))
    np.testing.assert_allclose(a.melt[:, 0], 73 + 73 * a.year)
    np.testing.assert_allclose(a.speed[:, 0], 8000 - 1000 * a.snapshot_year)
    np.testing.assert_allclose(a.terminus, b.terminus, rtol=1e-9)
    unstressed = run("seasonal", SHORT | listed | {"flow.front_stress": 1}, None)
    assert abs(a.terminus - unstressed.terminus).max() > 50
