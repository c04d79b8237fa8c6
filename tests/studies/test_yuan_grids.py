import math

import numpy as np
import pytest
from workflows.studies.yuan import save
from workflows.studies.yuan.channel import (
    draw_snr,
    draw_streams,
    state_chances,
    stream_capacities_gbps,
)
from workflows.studies.yuan.grid import Grid, draw_grid

from beamhop import read_network


def test_link_states_match_a_hand_calculation():
    outage, los = state_chances(np.array([100.0, 200.0]))
    assert outage == pytest.approx([0, 1 - 0.22764], abs=1e-5)  # exp(-1.48)
    assert los == pytest.approx([0.22537, 0.22764 * 0.05079], abs=1e-5)  # exp(-1.49), exp(-2.98)


def test_snr_at_100_m_is_a_mixture_of_the_two_link_budgets():
    # 30 dBm + 30 dB + 80 dB over the noise, less 61.4 + 40 dB or 72 + 58.4 dB.
    snr_db = 10 * np.log10(draw_snr(np.full(200_000, 100.0), np.random.default_rng(0)))
    los, nlos = 0.22537, 0.77463
    assert snr_db.mean() == pytest.approx(los * 38.6 + nlos * 9.6, abs=0.1)
    variance = los * 5.8**2 + nlos * 8.7**2 + los * nlos * 29**2
    assert snr_db.var() == pytest.approx(variance, rel=0.01)


def test_a_link_in_outage_has_no_signal():
    snr = draw_snr(np.full(50_000, 200.0), np.random.default_rng(0))
    assert (snr == 0).mean() == pytest.approx(0.7724, abs=0.006)


def test_a_channel_has_at_least_one_stream():
    streams = draw_streams(50_000, np.random.default_rng(0))
    assert streams.min() == 1
    assert streams.mean() == pytest.approx(1.8 + math.exp(-1.8), abs=0.02)


def test_correlated_streams_match_determinants_by_hand():
    # I + 10 R has 11 on its diagonal, then 9, then 8.1.
    three = 11**3 + 2 * 9 * 9 * 8.1 - 11 * (2 * 9**2 + 8.1**2)
    totals = np.cumsum(stream_capacities_gbps(10, 3))
    assert totals == pytest.approx(np.log2([11, 11**2 - 9**2, three]))


@pytest.mark.parametrize(
    ("paper", "layout", "gateways", "corner", "threshold"),
    [
        (2018, (1, 1), [[150, 150]], 300, 0.3162),
        (2020, (2, 1), [[60, 120], [180, 120]], 240, 3.162),
        (2020, (2, 2), [[60, 60], [180, 60], [60, 180], [180, 180]], 240, 3.162),
    ],
)
def test_gateways_stand_in_the_middle_of_their_rectangles(
    paper, layout, gateways, corner, threshold
):
    grid = draw_grid(paper, 4, layout)
    assert grid.places_m[: grid.gateways].tolist() == gateways
    assert grid.places_m[grid.gateways :][[0, 15]].tolist() == [[0, 0], [corner, corner]]
    assert grid.threshold == pytest.approx(threshold, rel=1e-3)
    assert (grid.snr == grid.snr.T).all()


def two_links(angle_deg=0, stray=40, turned=False):
    """G0>S0 runs east. G1>S1 ends 200 m from G0, `angle_deg` off that beam, and points away."""
    ray = np.array([math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))])
    places = np.array([[0, 0], (300 if turned else 100) * ray, [50, 0], 200 * ray])
    snr = np.zeros((4, 4))
    snr[0, 2], snr[1, 3], snr[0, 3] = 1023, 127, stray
    return Grid(2, places, snr + snr.T, np.full((4, 4), 2), 10**0.5)


@pytest.mark.parametrize(
    ("grid", "conflicts"),
    [
        (two_links(), (("G0>S0", "G1>S1"),)),  # 127 / 41 is below 5 dB
        (two_links(stray=39), ()),  # 127 / 40 is above
        (two_links(9.9), (("G0>S0", "G1>S1"),)),
        (two_links(10.1), ()),
        (two_links(turned=True), ()),
    ],
)
def test_a_conflict_needs_both_beams_and_a_low_sinr(grid, conflicts):
    assert grid.network(interference=True).conflicts == conflicts


def test_streams_are_limited_by_the_channel_and_by_both_ends():
    grid = two_links(stray=3)
    assert [link.capacity_gbps for link in grid.network(3, 3).links] == pytest.approx([10, 7])
    for chains, streams in (((3, 3), 2), ((1, 3), 1), ((3, 1), 1)):
        assert len(grid.network(*chains, real_streams=True).links[0].capacity_gbps) == streams


def test_a_saved_network_reads_back_and_follows_its_seed(tmp_path):
    flags = ["--side=5", "--station-chains=2", "--real-streams", "--interference", "--duplex=half"]
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        save.main([str(tmp_path / name), f"--seed={seed}", *flags])
    first, again, other = ((tmp_path / name).read_bytes() for name in "abc")
    assert first == again != other
    assert read_network(tmp_path / "a") == draw_grid(2020, 5, seed=1).network(
        1, 2, duplex="half", real_streams=True, interference=True
    )


def test_saving_keeps_a_file_that_exists(tmp_path):
    (file := tmp_path / "mine.json").write_text("mine")
    with pytest.raises(SystemExit, match="File exists"):
        save.main([str(file), "--side=2"])
    assert file.read_text() == "mine"


def test_links_that_share_a_node_never_conflict():
    # In a row, with equal signals, G0>S0 and G0>S1 would drown each other.
    grid = Grid(1, np.array([[0, 0], [50, 0], [99, 0]]), 10 - 10 * np.eye(3), np.ones((3, 3)), 3)
    assert len(grid.arcs()) == 4
    assert grid.conflicts() == []
