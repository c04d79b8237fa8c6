import csv
import io
import json

import pytest

from beamhop import InputError, PathRequest, find_paths, load_settings
from beamhop.design.paths import ladder
from beamhop.design.paths.search import PathResult
from support import SHARED
from support.cli import beamhop

PAPER = ("--set", "radio.profile=hu-blough")
# 73.74 dBm less 101.99 dB of spreading, 1.3 dB of air and 10 dB, over -80.66 dBm of noise.
HOP_GBPS = 2.16 * 41.11 / 3.0103


def rows_of(result):
    assert result.exit_code == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A block stands between A and B, and R sees both from 50 m."""
    import geopandas
    import shapely

    folder = tmp_path_factory.mktemp("town")
    block = shapely.box(500_020, 4_499_990, 500_040, 4_500_010)
    frame = geopandas.GeoDataFrame({"height": [30]}, geometry=[block], crs="EPSG:32618")
    frame.to_parquet(folder / "town.parquet")
    (folder / "sites.csv").write_text(
        "id,role,x,y,height_m\nA,station,500000,4500000,5\nB,station,500060,4500000,5\n"
        "R,relay,500030,4500040,5\n"
    )
    return (folder / "town.parquet", "--sites", folder / "sites.csv", *PAPER)


def test_a_relay_carries_half_of_what_its_equal_hops_do(town, tmp_path):
    pairs = tmp_path / "pairs.csv"
    pairs.write_text("from,to,max_hops,note\nA,B,2,=1+1\nA,B,1,\nA,R,1,\n")
    relayed, blocked, direct = rows_of(beamhop("path", *town, "--pairs", pairs))
    assert (relayed["path"], relayed["hops"], relayed["note"]) == ("A R B", "2", "'=1+1")
    assert (blocked["path"], float(blocked["throughput_gbps"])) == ("", 0)
    assert float(direct["throughput_gbps"]) == pytest.approx(HOP_GBPS, rel=1e-3)
    assert float(relayed["throughput_gbps"]) == pytest.approx(float(direct["throughput_gbps"]) / 2)


def test_one_pair_can_be_named_on_the_command_line(town):
    (row,) = rows_of(beamhop("path", *town, "--from", "B", "--to", "A", "--max-hops", 3))
    assert (row["from"], row["to"], row["max_hops"], row["path"]) == ("B", "A", "3", "B R A")


@pytest.mark.parametrize("method", ["optimal", "hu-blough"])
def test_a_row_has_the_schedule_and_the_best_at_each_hop_limit(town, method):
    options = ("--max-hops", 3, "--method", method, "--demand-gbit", 10, "--time-limit", 600)
    (row,) = rows_of(beamhop("path", *town, "--from", "A", "--to", "B", *options))
    assert (row["proven"], row["least_hops"], row["delay_ms"]) == ("true", "2", "0.5")
    rates = [float(gbps) for gbps in row["gbps_by_hops"].split()]
    assert rates == pytest.approx([0, HOP_GBPS / 2, HOP_GBPS / 2], rel=1e-3)
    times = [float(time) for slot in row["slots_s"].split() for time in slot.split("..")]
    hop_s = 10 / HOP_GBPS
    assert times == pytest.approx([0, hop_s, hop_s, 2 * hop_s], rel=1e-3)
    assert float(row["schedule_s"]) == times[-1]


def test_a_pair_beyond_its_limit_is_told_how_many_hops_it_needs(town):
    (row,) = rows_of(beamhop("path", *town, "--from", "A", "--to", "B", "--max-hops", 1))
    assert (row["hops"], row["least_hops"], row["slots_s"], row["proven"]) == ("0", "2", "", "true")


def test_json_has_each_link_and_each_hop_limit(town):
    result = beamhop("path", *town, "--from", "A", "--to", "B", "--max-hops", 2, "--json")
    (pair,) = json.loads(result.stdout)["pairs"]
    assert [path["path"] for path in pair["by_hops"]] == [[], ["A", "R", "B"]]
    assert [(link["from"], link["to"]) for link in pair["links"]] == [("A", "R"), ("R", "B")]
    assert pair["schedule_s"] == pytest.approx(200 / HOP_GBPS, rel=1e-3)


def test_a_search_that_was_cut_short_says_so(town, monkeypatch):
    def stopped(*_, **__):
        return PathResult((), 0.0, 20.0, proven=False)

    monkeypatch.setitem(ladder.METHODS, "optimal", (stopped, 1))
    result = beamhop("path", *town, "--from", "A", "--to", "B", "--max-hops", 2)
    (row,) = rows_of(result)
    assert (row["proven"], row["upper_bound_gbps"], row["least_hops"]) == ("false", "20.0", "")
    assert row["gbps_by_hops"] == "0+ 0+"
    assert "up to 20 Gb/s may exist" in result.stderr


def test_ids_may_be_spelt_as_in_the_sites_file(town, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text(town[2].read_text().replace("A,", "Town  Hall,").replace("B,", "Pier 4,"))
    settings = load_settings(str(town[0]), [f"sites.file={sites}"])
    (pair,) = find_paths(settings, [PathRequest("Town  Hall", "Pier_4")]).pairs
    assert (pair.best.ids, pair.best.max_hops) == (("Town_Hall", "R", "Pier_4"), 6)
    with pytest.raises(InputError, match='Did you mean "Pier_4"'):
        find_paths(settings, [PathRequest("Town Hall", "Peir 4")])
    with pytest.raises(InputError, match="optimal or hu-blough"):
        find_paths(settings, [], method="best")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--from", "A", "--to", "Z"], '"Z"'),
        (["--from", "A", "--to", "A"], "both ends"),
        (["--from", "A", "--to", "B", "--max-hops", 0], "max_hops is 0"),
        (["--from", "A", "--to", "B", "--time-limit", 0], "time limit is 0"),
        (["--from", "A", "--to", "B", "--demand-gbit", "nan"], "demand is nan"),
        (["--from", "A"], "--pairs"),
    ],
)
def test_a_meaningless_request_is_refused(town, arguments, words):
    result = beamhop("path", *town, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


@pytest.mark.shared
@pytest.mark.parametrize("method", ["optimal", "hu-blough"])
def test_midtown_s_known_paths(method):
    cases = SHARED / "cases"
    files = ("--sites", cases / "path/sites.csv", "--pairs", cases / "path/answers.csv")
    solids = cases / "midtown-solids.parquet"
    rows = rows_of(beamhop("path", solids, *files, *PAPER, "--method", method))
    assert len(rows) > 10
    for row in rows:
        assert float(row["throughput_gbps"]) == pytest.approx(float(row["expected_gbps"]), rel=1e-4)
