import json
from pathlib import Path

import pytest

from beamhop.city.download import places
from beamhop.city.download.client import Client, DownloadError
from beamhop.city.download.places import find_place
from beamhop.errors import InputError
from support.cli import beamhop
from support.servers import Reply, overpass_xml, scripted_server

BOX = "11.56,48.15,11.565,48.154"
DISTRICT = ("Altdorf, Bayern", 48.15, 48.154, 11.56, 11.565)


def matches(*found):
    rows = [
        {"display_name": name, "osm_type": "relation", "boundingbox": list(map(str, edges))}
        for name, *edges in found
    ]
    return Reply(json.dumps(rows).encode())


@pytest.fixture
def _no_pause(monkeypatch):
    monkeypatch.setattr(places, "PAUSE_S", 0)


def test_a_name_is_asked_for_once_and_after_a_pause(server):
    server.script = [matches(DISTRICT, ("Altdorf station", 48.151, 48.152, 11.561, 11.562))]
    rests = []
    for name in ("Altdorf, Süd & Ost", " altdorf,  süd & ost"):
        place = find_place(name, client=Client(rest=rests.append))
        assert place.box == (11.56, 48.15, 11.565, 48.154)
    assert [request["q"] for request in server.requests] == ["Altdorf, Süd & Ost"]
    assert rests == [1]


@pytest.mark.usefixtures("_no_pause")
@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (matches(), InputError, "no such place"),
        (matches(DISTRICT, ("Altdorf, Uri", 46.8, 46.9, 8.6, 8.7)), InputError, "Uri.*=8.6,46.8,"),
        (matches(("A county", 0, 1, 0, 1)), InputError, "covers 12,3.. km²"),
        (matches(("A house", 0, 0.0001, 0, 0.0001)), InputError, "under 100 m"),
        (Reply(b'{"error": "no"}'), DownloadError, "not a list of places"),
    ],
)
def test_a_name_must_mean_one_district(server, reply, error, message):
    server.script = [reply]
    with pytest.raises(error, match=message):
        find_place("Altdorf")


@pytest.mark.usefixtures("_no_pause")
def test_a_name_and_its_box_give_one_file(server):
    server.script = [matches(DISTRICT), Reply(overpass_xml())]
    by_name, by_box = beamhop("fetch", "Altdorf"), beamhop("fetch", "--box", BOX)
    assert by_name.stdout == by_box.stdout == beamhop("fetch", f"[{BOX}]").stdout
    assert Path(by_name.stdout.strip()).is_file()
    assert "Altdorf, Bayern" in by_name.stderr
    assert "already saved" in by_box.stderr
    assert len(server.requests) == 2


@pytest.mark.usefixtures("_no_pause")
def test_flags_outrank_the_environment(server, tmp_path):
    with scripted_server() as other:
        other.script = [matches(DISTRICT), Reply(overpass_xml())]
        urls = ("--overpass-url", other.url, "--nominatim-url", other.url)
        result = beamhop("fetch", "Altdorf", "--folder", tmp_path / "mine", *urls)
    assert Path(result.stdout.strip()).parent == tmp_path / "mine"
    assert server.requests == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "either a place or a box"),
        (["Altdorf", "--box", BOX], "either a place or a box"),
        ([" "], "not a name"),
        (["--box", "1,2,3"], "4 numbers, not 3"),
        (["--box", "a,b,c,d"], "not numbers"),
        (["--box", "nan,1,2,3"], "not longitudes"),
        (["--box", "585000,4510000,586000,4511000"], "not longitudes"),
        (["--box", "-84.38,33.74,-84.39,33.76"], "west must be less than east"),
        (["--box", "10,48,11,49"], "smaller box"),
        (["--box", BOX, "--overpass-url", "no address"], "not a plain web address"),
    ],
)
def test_bad_arguments_cost_no_request(server, arguments, cause):
    result = beamhop("fetch", *arguments)
    assert (result.exit_code, result.stdout, server.requests) == (2, "", [])
    assert cause in result.stderr


def test_a_workflow_with_a_box_is_planned_and_credited_on_the_map(server, tmp_path):
    server.script = [Reply(overpass_xml())]
    workflow = tmp_path / "town.toml"
    workflow.write_text(f"format_version = 1\n[buildings]\nbox = [{BOX}]\n")
    assert beamhop("plan", workflow, "--out", tmp_path / "plan").exit_code == 0
    assert "OpenStreetMap contributors, ODbL" in (tmp_path / "plan/map.html").read_text()
    assert beamhop("verify", tmp_path / "plan").exit_code == 0
    assert len(server.requests) == 1
