"""The tiled trace against every pair traced singly."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from beamhop.city.demo import demo_city
from beamhop.errors import InputError
from beamhop.sight.index import index_city
from beamhop.sight.rays import rays_clear
from beamhop.sight.tiles import join_tiles, split_tiles, trace_points, trace_tile
from support.cities import city_of
from support.sight import PLACEMENTS, lattice_city


def rows_of(graph):
    return [graph.seen_from(point).tolist() for point in range(len(graph))]


def rows_by_brute_force(city, xyz, range_m):
    index, rows = index_city(city), []
    for point, here in enumerate(xyz):
        distance_m = np.linalg.norm(xyz - here, axis=1)
        seen = (distance_m <= range_m) & rays_clear(index, np.tile(here, (len(xyz), 1)), xyz)
        seen[point] = False
        rows.append(
            [other for other in np.argsort(distance_m, stable=True).tolist() if seen[other]]
        )
    return rows


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("range_m", [0, 40, 300])
def test_graph_lists_the_clear_pairs_nearest_first_then_by_index(range_m, placement):
    city, xyz = lattice_city(range_m, 400, **placement)
    expected = rows_by_brute_force(city, xyz, range_m)
    assert any(expected)
    assert rows_of(trace_points(city, xyz, range_m)) == expected


def test_points_within_the_tolerance_of_walls_are_judged_as_single_rays_are():
    city, xyz = lattice_city(1, 400)
    xyz += np.random.default_rng(0).choice([-2e-6, -1e-6, 0, 1e-6, 2e-6], xyz.shape)
    assert rows_of(trace_points(city, xyz, 100)) == rows_by_brute_force(city, xyz, 100)


def test_graph_of_a_downtown_matches_single_rays():
    city = demo_city()
    centres = np.array([footprint.centroid.coords[0] for footprint in city.footprints])
    xyz = np.random.default_rng(0).uniform([*centres.min(0), 2], [*centres.max(0), 80], (700, 3))
    assert rows_of(trace_points(city, xyz, 300)) == rows_by_brute_force(city, xyz, 300)


def test_every_pair_is_found_in_the_open_however_many_there_are():
    xyz = np.random.default_rng(0).uniform(0, 100, (1500, 3))
    xyz[:, 2] += xyz[:, 0] * 100  # the lowest points share a tile, which then fills many batches
    assert np.diff(trace_points(city_of(), xyz, np.inf).indptr).tolist() == [1499] * 1500


def test_tiles_can_be_sent_away_and_come_back_in_any_order():
    city, xyz = lattice_city(0, 200)
    tiles = pickle.loads(pickle.dumps(split_tiles(city, xyz, 60)))
    with ThreadPoolExecutor(2) as threads:
        graph = join_tiles(xyz, 60, threads.map(trace_tile, tiles[::-1]))
    assert len(tiles) >= 16
    assert rows_of(graph) == rows_by_brute_force(city, xyz, 60)


@pytest.mark.parametrize("points", [0, 1])
def test_too_few_points_make_no_pairs(points):
    graph = trace_points(city_of(((0, 0, 1, 1), 5)), np.full((points, 3), 9.0), 300)
    assert rows_of(graph) == [[]] * points


@pytest.mark.parametrize("range_m", [-1, np.nan])
def test_range_must_be_a_distance(range_m):
    with pytest.raises(InputError, match="range_m"):
        trace_points(city_of(), np.ones((2, 3)), range_m)
