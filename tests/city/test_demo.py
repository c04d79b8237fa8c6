import numpy as np
import pytest
import shapely

from beamhop.city.demo import demo_city
from beamhop.city.load import load_city


@pytest.fixture(scope="module")
def city():
    return load_city("demo")


def test_demo_is_called_generated_and_follows_its_seed(city):
    assert "Generated" in city.record.credit
    assert city.record.sha256 == demo_city(0).record.sha256 != demo_city(1).record.sha256


def test_demo_has_courtyards_and_towers_that_rest_on_podiums(city):
    assert shapely.is_valid(city.footprints).all()
    assert (shapely.get_num_interior_rings(city.footprints) > 0).sum() >= 5
    raised = np.flatnonzero(city.bottom_m > 0)
    assert (city.top_m[raised] > 100).sum() >= 10
    assert shapely.contains(city.footprints[raised - 1], city.footprints[raised]).all()
    assert np.array_equal(city.top_m[raised - 1], city.bottom_m[raised])


def test_demo_has_two_street_grids_at_an_angle(city):
    walls = np.vstack([np.diff(shape.exterior.coords, axis=0) for shape in city.footprints])
    bearings = np.degrees(np.arctan2(*walls.T)).round().astype(int) % 90
    shares = np.bincount(bearings) / len(walls)
    first, second = np.flatnonzero(shares > 0.25)
    assert 20 < second - first < 70


def test_demo_has_a_park_among_its_blocks(city):
    closed = shapely.union_all(city.footprints).buffer(40)
    assert max(shapely.Polygon(ring).area for ring in closed.interiors) > 10_000
