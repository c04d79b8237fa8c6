from itertools import pairwise

import numpy as np
import pytest

from beamhop import InputError, schedule_path


def test_odd_hops_open_the_frame_and_even_hops_close_it():
    # 60 Gb takes 6, 1, 5 and 3 s: the last two hops set the length, as in the paper's fig. 4.
    schedule = schedule_path([10, 60, 12, 20], demand_gbit=60)
    assert schedule.slots_s == ((0, 6), (7, 8), (0, 5), (5, 8))
    assert (schedule.length_s, schedule.throughput_gbps, schedule.delay_ms) == (8, 7.5, 1.5)


def test_a_direct_link_sends_all_the_time():
    schedule = schedule_path([25])
    assert (schedule.slots_s, schedule.length_s, schedule.delay_ms) == (((0, 4),), 4, 0)


def test_every_hop_carries_the_demand_and_no_relay_sends_while_it_receives():
    rng = np.random.default_rng(0)
    for _ in range(200):
        capacities = rng.uniform(0.3, 36, rng.integers(2, 13))
        schedule = schedule_path(capacities, demand_gbit=7)
        starts, ends = np.array(schedule.slots_s).T
        assert (ends - starts) * capacities == pytest.approx(7)
        assert (starts.min(), ends.max()) == (0, schedule.length_s)
        gaps = [max(c - b, a - d) for (a, b), (c, d) in pairwise(schedule.slots_s)]
        assert 0 <= min(gaps) < 1e-12  # some relay is never idle, so no frame is shorter


@pytest.mark.parametrize(
    ("capacities", "demand"), [([], 1), ([3, 0], 1), ([np.nan], 1), ([3], 0), ([3], np.inf)]
)
def test_a_meaningless_path_or_demand_is_refused(capacities, demand):
    with pytest.raises(InputError, match="above 0"):
        schedule_path(capacities, demand_gbit=demand)
