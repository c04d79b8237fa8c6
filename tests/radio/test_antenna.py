"""Patterns, reflection and the SINR steps, against textbook values."""

import numpy as np
import pytest

from beamhop.radio.antenna import antenna_axes, array_gain, flat_top_gain, pattern_of
from beamhop.radio.budget import capacity_gbps, mcs_steps, snr_db
from beamhop.radio.profile import PROFILES
from beamhop.radio.reflection import reflectance
from beamhop.radio.settings import RadioSettings
from beamhop.schedule.sinr import rate_gbps


def relative_gain(radio, aim, towards):
    pattern, direction = pattern_of(radio), antenna_axes(towards)[0]
    ahead, across = (direction @ axis for axis in antenna_axes(aim))
    if pattern.is_array:
        return array_gain(ahead, across, pattern.floor)
    return flat_top_gain(ahead, pattern.edge_cosine, pattern.floor)


def test_flat_top_is_a_cone_in_three_dimensions():
    towards = [(100, 6, 0), (100, 0, 6), (100, 6, 6), (-1, 0, 0)]  # tan 4° is 0.07
    gains = relative_gain(RadioSettings(side_lobe_db=20).resolve(), (5, 0, 0), towards)
    assert gains == pytest.approx([1, 1, 0.01, 0.01])


def test_array_has_a_null_at_every_sixteenth_and_a_first_lobe_at_13_db():
    assert array_gain(1, np.arange(1, 17) / 16).max() < 1e-25
    lobe = array_gain(1, np.linspace(1 / 16, 2 / 16, 200)).max()
    assert 10 * np.log10(lobe) == pytest.approx(-13.23, abs=0.03)


def test_array_is_an_upright_fan_with_its_nulls_and_back_at_the_floor():
    towards = [(0, 1, 0), (0, 1, 1), (1, 255**0.5, 0), (0, -1, 0)]
    gains = relative_gain(RadioSettings(antenna="array").resolve(), (0, 9, 0), towards)
    assert gains == pytest.approx([1, 1, 0.001, 0.001])


def test_only_the_wave_in_the_plane_vanishes_at_brewsters_angle():
    cosine = np.cos(np.arctan(2))
    assert reflectance(cosine, 4 + 0j, True) == pytest.approx(0)
    assert reflectance(cosine, 4 + 0j, False) == pytest.approx((3 / 5) ** 2)


def test_steps_are_the_sensitivities_over_the_noise():
    steps = mcs_steps(PROFILES["60ghz"])
    assert steps[0] == pytest.approx((-68 + 70.655, 0.385), abs=1e-3)
    assert steps[-1] == pytest.approx((-53 + 70.655, 4.62), abs=1e-3)
    assert (np.diff(steps, axis=0) > 0).all()


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("noise_figure_db", [None, 7])
def test_an_undisturbed_link_carries_its_capacity(profile, noise_figure_db):
    radio = RadioSettings(profile=profile, noise_figure_db=noise_figure_db).resolve()
    length_m = np.linspace(0, 2000, 4001)
    ratio = 10 ** (snr_db(radio, length_m) / 10)
    rates = rate_gbps(ratio, radio.bandwidth_ghz, mcs_steps(radio), radio.max_snr_db)
    assert rates.tolist() == capacity_gbps(radio, length_m).tolist()
