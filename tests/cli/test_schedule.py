import json
import os
import subprocess
import sys

import pytest

from support.cli import beamhop
from support.networks import network_form, random_form

RELAYED = network_form({"G>R": 12, "R>A": 6})


@pytest.fixture
def save(tmp_path):
    def write(form):
        path = tmp_path / "network.json"
        path.write_text(json.dumps(form))
        return path

    return write


def test_json_gives_rates_and_slots(save):
    result = beamhop("schedule", save(RELAYED), "--json")
    assert (result.exit_code, result.stderr) == (0, "")
    assert json.loads(result.stdout, parse_float=lambda text: round(float(text), 4)) == {
        "min_rate_gbps": 4,
        "total_rate_gbps": 4,
        "upper_bound_gbps": 4,
        "slots": [{"share": 0.6667, "links": {"R>A": 1}}, {"share": 0.3333, "links": {"G>R": 1}}],
        "station_rates_gbps": {"A": 4},
        "link_loads_gbps": {"G>R": 4, "R>A": 4},
        "unreachable": [],
    }


def test_text_gives_tables_and_warns_of_an_unreachable_station(save):
    result = beamhop("schedule", save(network_form({"G>R": 12, "R>A": 6}, B={})))
    assert 'no gateway reaches station "B"' in result.stderr
    assert result.stdout.splitlines() == [
        "Minimum rate  4 Gb/s",
        "Upper bound   4 Gb/s (optimal)",
        "Total rate    4 Gb/s",
        "",
        "Station  Weight         Gb/s",
        "A             1       4.0000",
        "B             1  unreachable",
        "",
        "Link  Active    Gb/s",
        "G>R    33.3%  4.0000",
        "R>A    66.7%  4.0000",
        "",
        "Slot    Share  Links",
        "   1  66.667%  R>A",
        "   2  33.333%  G>R",
    ]


def test_bad_input_gives_one_message_that_names_the_file(save):
    path = save(network_form({"G>A": -1}))
    result = beamhop("schedule", path, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    (message,) = result.stderr.splitlines()
    assert f'{path}: link "G>A"' in message


def test_an_unknown_method_names_the_known_ones(save):
    result = beamhop("schedule", save(RELAYED), "--method", "fastest")
    assert result.exit_code == 2
    assert 'no method "fastest". Use optimal' in result.stderr


def test_output_ignores_the_hash_seed_and_no_gis_library_loads(save):
    script = (
        "import sys; from beamhop.cli.app import app; app(standalone_mode=False); "
        "assert not {'geopandas', 'pyproj', 'shapely', 'trimesh'} & set(sys.modules)"
    )
    path = save(random_form(5, chains=2, conflicts=0.2, links=25))
    command = [sys.executable, "-c", script, "schedule", path, "--json"]
    fresh = subprocess.check_output(command, text=True, env=os.environ | {"PYTHONHASHSEED": "1"})
    assert fresh == beamhop("schedule", path, "--json").stdout
