import numpy as np
import pytest
import shapely

from beamhop.city.crs import working_crs
from beamhop.city.load import load_city
from beamhop.city.settings import BuildingSettings
from beamhop.errors import InputError
from support import SHARED
from support.buildings import UTM, feature, save, solid_at

LOT = (0, 0, 40, 40)


@pytest.fixture
def load(tmp_path):
    def load(*features, saved_in=UTM, **settings):
        path = save(tmp_path / "town.geojson", *features, crs=saved_in)
        return load_city(BuildingSettings(file=str(path), **settings))

    return load


def part(shape, **attributes):
    return feature(shape, kind="building_part", **attributes)


def row_of_houses(**columns):
    rows = zip(*columns.values(), strict=True)
    return [
        feature((20 * n, 0, 20 * n + 10, 10), **dict(zip(columns, row, strict=True)))
        for n, row in enumerate(rows)
    ]


def test_parts_replace_an_outline_that_carries_the_spire(load):
    city = load(
        feature(LOT, id="tower", height=300),
        part(LOT, id="podium", height=20),
        part((10, 10, 30, 30), id="shaft", min_height=20, height=200),
        part((19, 19, 21, 21), id="spire", min_height=200, height=300),
    )
    assert solid_at(city, 5, 5) == [(0, 20)]
    assert solid_at(city, 20, 20) == [(0, 20), (20, 200), (200, 300)]
    assert set(city.building_ids) == {"tower"}
    assert city.record.counts["outlines_replaced"] == 1


def test_podium_left_to_the_outline_stays_solid(load):
    city = load(feature(LOT, height=20), part((10, 10, 20, 20), height=100))
    assert solid_at(city, 5, 5) == [(0, 20)]
    assert solid_at(city, 15, 15)[-1] == (0, 100)


def test_body_under_a_lone_penthouse_stays_solid(load):
    city = load(feature(LOT, height=50), part((10, 10, 20, 20), min_height=45, height=50))
    assert solid_at(city, 15, 15) == [(0, 45), (45, 50)]
    assert solid_at(city, 5, 5) == [(0, 45)]


def test_archway_between_parts_is_open(load):
    city = load(
        feature(LOT, height=30),
        part((0, 0, 15, 40), height=30),
        part((15, 0, 25, 40), min_height=6, height=30),
        part((25, 0, 40, 40), height=30),
    )
    assert solid_at(city, 20, 20) == [(6, 30)]


def test_part_without_a_height_takes_its_outlines_and_is_flagged(load):
    city = load(feature(LOT, height=30), part(LOT))
    assert solid_at(city, 5, 5) == [(0, 30)]
    assert city.estimated.tolist() == [True]


def test_overlapping_buildings_are_both_kept(load):
    city = load(feature(LOT, height=30), feature((10, 10, 20, 20), height=10))
    assert solid_at(city, 15, 15) == [(0, 10), (0, 30)]


def test_missing_height_is_the_upper_quartile_nearby_and_is_flagged(load):
    city = load(*row_of_houses(height=[10, 20, None, 30, 40, 50]))
    assert city.top_m.tolist() == [10, 20, 40, 30, 40, 50]
    assert np.flatnonzero(city.estimated).tolist() == [2]
    assert "1 footprint is missing" in city.record.warnings[0]


def test_levels_stand_in_for_heights(load):
    houses = row_of_houses(height=[20, None], levels=[5, 4], min_level=[None, 1])
    city = load(*houses, level_height_m=3.5)
    assert (city.bottom_m.tolist(), city.top_m.tolist()) == ([0, 3.5], [20, 14])
    assert city.estimated.tolist() == [False, True]


def test_file_with_no_heights_needs_a_fallback(load):
    with pytest.raises(InputError, match="fallback_height_m"):
        load(feature(LOT, name="Hall"))
    city = load(feature(LOT, name="Hall"), fallback_height_m=12)
    assert (city.top_m.tolist(), city.estimated.tolist()) == ([12], [True])


def test_heights_are_read_with_their_units(load):
    city = load(*row_of_houses(height=["30 m", "100 ft", "10'6\"", "12,5", "237;16"]))
    assert city.top_m == pytest.approx([30, 30.48, 3.2004, 12.5, 237])
    assert load(feature(LOT, HEIGHT_FT=100)).top_m == pytest.approx([30.48])


def test_no_data_codes_are_not_heights(load):
    city = load(*row_of_houses(height=[25, -9999, 9999, 0]))
    assert city.top_m.tolist() == [25] * 4
    assert city.estimated.tolist() == [False, True, True, True]


def test_bare_heights_in_a_crs_of_feet_need_their_unit(load):
    with pytest.raises(InputError, match="height_unit=ft"):
        load(feature(LOT, height=100), saved_in="EPSG:2263")
    city = load(feature(LOT, height=100), saved_in="EPSG:2263", height_unit="ft")
    assert city.top_m == pytest.approx([30.48])
    assert city.footprints[0].area == pytest.approx(1600)


def test_storeys_of_ten_metres_give_feet_away(load):
    with pytest.raises(InputError, match="height_unit"):
        load(*row_of_houses(height=[30, 50, 100], levels=[3, 5, 10]))


def test_height_columns_that_disagree_need_a_choice(load):
    house = feature(LOT, height=30, building_height=12)
    with pytest.raises(InputError, match="disagree"):
        load(house)
    assert load(house, height_column="building_height").top_m.tolist() == [12]


def test_elevation_of_unknown_meaning_is_used_only_if_named(load):
    houses = row_of_houses(height=[9, 9], elevation=[3, 8])
    assert "ground_column=elevation" in load(*houses).record.warnings[0]
    assert load(*houses, ground_column="elevation").top_m == pytest.approx([12, 17])


def test_what_is_repaired_and_dropped_is_counted(load):
    city = load(
        feature(LOT, height=30),
        feature(shapely.Polygon([(50, 0), (70, 20), (70, 0), (50, 20)]), height=30),
        feature(shapely.Point(0, 0), height=30),
        feature((0, 50, 9, 59), height=30, location="underground"),
        feature((0, 400_000, 9, 400_009), height=30),
    )
    assert shapely.area(city.footprints) == pytest.approx([1600, 100, 100])
    for name in ("repaired", "dropped_without_area", "dropped_underground", "dropped_far_away"):
        assert city.record.counts[name] == 1


@pytest.mark.parametrize(
    ("source", "lonlat", "expected"),
    [
        ("EPSG:27700", (-0.1, 51.5), "EPSG:27700"),
        ("EPSG:32118", (-73.98, 40.75), "EPSG:32118"),
        ("EPSG:2263", (-73.98, 40.75), "EPSG:32618"),  # feet
        ("EPSG:32617", (-73.98, 40.75), "EPSG:32618"),  # 0.4% too large, one zone away
        ("EPSG:3857", (103.8, 1.3), "EPSG:32648"),  # 0.7% too tall, even at the equator
        ("EPSG:4326", (151.2, -33.9), "EPSG:32756"),
    ],
)
def test_working_crs_is_the_files_own_only_if_metric_and_true_to_scale(source, lonlat, expected):
    assert working_crs(source, np.array(lonlat)) == expected


@pytest.mark.shared
def test_midtown_is_read_whole():
    city = load_city(SHARED / "cities" / "midtown" / "buildings.geojson")
    assert city.crs == UTM
    assert (city.record.counts["features"], city.record.counts["parts"]) == (2886 + 2717, 2717)
    assert shapely.is_valid(city.footprints).all()
    assert (city.top_m > city.bottom_m).all()
    assert "OpenStreetMap" in city.record.credit
    spire = city.top_m.argmax()  # the Empire State Building's
    assert city.top_m[spire] == pytest.approx(443, abs=1)
    assert city.footprints[spire].area < 100
