"""Faults that other plan-view models have had. `test_known_answers.py` has three more."""

import numpy as np
import pytest

import mpiglacier
from tests.models.plan import scenes


def start(config, laws=None):
    return mpiglacier.Glacier(config, laws=laws).profile


def termini(config, laws=None):
    return mpiglacier.run(config, laws=laws).terminus.values[:, 0]


def test_von_mises_calves_at_one_rate_wherever_the_front_is_in_its_cell():
    """A free shelf has one strain rate, so the law's rate is known."""
    strain = 5.6e-17 * (900 * 9.8 * 0.1 * 300 / 4) ** 3
    stress = 3**0.5 * (strain / 2**0.5 / 5.6e-17) ** (1 / 3)
    keys = {"calving": {"law": "von-mises", "strength": 5e4}, "time": {"end": 0.002}}
    for place in 10_000 + 250 * np.array([0.001, 0.2, 0.5, 0.8, 0.999]):
        first, last = termini(scenes.channel(keys | {"glacier.terminus": place}))
        exact = (1000 + strain * place) * (1 - stress / 5e4)
        assert (last - first) / 0.002 == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("floating", [False, True])
def test_a_level_surface_feels_no_force_from_a_rough_bed_a_nunatak_or_a_wall(floating):
    def bed(x, y):
        rough = -900 if floating else 250 * np.sin(x / 700) * np.cos(y / 900)
        return np.where((np.hypot(x - 4000, y - 3000) < 900) | (y > 5000), 900, rough)

    keys = {"glacier.bed": bed, "glacier.surface": 40 if floating else 400}
    config = scenes.scene((0, 8000), (0, 6000), 250, "wall slip slip wall", keys)
    profile = start(config)
    assert 0.7 < profile.ice_fraction.mean() < 0.85
    assert np.nanmax(profile.speed) < 1e-6


def test_ice_that_advances_over_the_bed_has_its_effective_pressure():
    """Where the front has got to, it flows as ice that had always been there does."""
    keys = {"glacier.bed": -100, "friction": {"law": "budd", "coefficient": 2e4}}
    glacier = mpiglacier.Glacier(scenes.channel(keys | {"glacier.thickness": 180}))
    first, later = glacier.profile, glacier.advance(6)
    assert later.terminus > first.terminus + 2 * 250
    assert (later.grounded_fraction == later.ice_fraction).all()
    again = keys | {"glacier.terminus": later.terminus}
    again["glacier.thickness"] = scenes.raster(later.x, later.y, np.nan_to_num(later.thickness))
    whole = later.ice_fraction == 1
    np.testing.assert_allclose(start(scenes.channel(again)).speed[whole], later.speed[whole], 0.01)
    sliding = start(scenes.channel(again | {"friction.coefficient": 1e-3}))
    assert sliding.speed[whole].max() > 2 * later.speed[whole].max()


def test_melt_moves_a_front_that_does_not_flow():
    keys = {"flow": {"inflow_speed": 0, "softness": 1e-30}, "calving.frontal_melt": 900}
    assert termini(scenes.channel(keys))[[0, -1]] == pytest.approx([10_100, 9200], abs=1)


def test_the_loss_of_thin_ice_does_not_depend_on_the_step():
    keys = {"glacier.thickness": lambda x, y: 300 - 0.025 * x, "melt.rate": 80}
    coarse, fine = (
        mpiglacier.run(scenes.channel(keys | {"time.max_step": step})).isel(member=0)
        for step in (0.02, 0.01)
    )
    assert coarse.terminus[-1] < coarse.terminus[0] - 500
    assert abs(coarse.terminus - fine.terminus).max() < 25
    assert coarse.calved[-1].item() == pytest.approx(fine.calved[-1].item(), rel=0.02)


def slab(gap, changes=None):
    keys = {"glacier.bed": -1000, "glacier.thickness": lambda x, y: 300.0 * ~gap(x, y)}
    keys |= {"flow.inflow_speed": 100} | (changes or {})
    return scenes.scene((0, 10e3), (0, 5000), 250, "inflow open slip slip", keys)


def test_a_hole_that_the_sea_does_not_reach_does_not_calve():
    keys = {"calving": {"law": "rate", "speed_factor": 1, "rate": 500}}
    holed, whole = (
        mpiglacier.run(
            slab(lambda x, y, r=r: (x > 8000) | (np.hypot(x - 3000, y - 2500) < r), keys)
        )
        for r in (800, 0)
    )
    missing = (whole.volume - holed.volume).values[:, 0]
    assert missing[0] == pytest.approx(300 * np.pi * 800**2, rel=0.05)
    assert missing[-1] == pytest.approx(missing[0], rel=0.05)
    assert whole.calved[-1] > missing[0]


def test_a_piece_that_is_cut_loose_calves_whole():
    def melt(profile):
        return 2000.0 * (abs(profile.x - 5000) < 400) + 0 * profile.bed

    config = slab(lambda x, y: (x > 8000) | ((abs(x - 5000) < 400) & (y > 4000)))
    glacier = mpiglacier.Glacier(config, laws=mpiglacier.Laws(melt=melt))
    assert glacier.advance(0.05).ice_fraction[:, 28].all()
    later = glacier.advance(0.4)
    assert not later.ice_fraction[:, 21:].any()
    assert later.ice_fraction[:, :17].all()


def test_a_thin_last_cell_leaves_the_speed_of_a_shelf_alone():
    keys = {"glacier.terminus": 10_000, "flow.tolerance": 1e-9}
    usual = start(scenes.channel(keys))
    thinned = start(
        scenes.channel(keys | {"glacier.thickness": lambda x, y: 300 - 50 * (x > 9750)})
    )
    assert thinned.thickness[0, 39] == 250
    np.testing.assert_allclose(thinned.speed[:, :39], usual.speed[:, :39], rtol=1e-7)


def test_the_sea_does_not_take_the_ice_on_land():
    keys = {"glacier.bed": lambda x, y: 0.05 * (8000 - x), "glacier.thickness": 150}
    keys |= {"flow.inflow_speed": 10, "friction.coefficient": 1e5, "calving.frontal_melt": 5000}
    assert termini(scenes.channel(keys))[-1] == pytest.approx(8000, abs=250)
