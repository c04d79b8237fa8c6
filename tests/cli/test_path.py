import csv
import io

import pytest

from support import SHARED
from support.cli import beamhop

PAPER = ("--set", "radio.profile=hu-blough")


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
    # 73.74 dBm less 101.99 dB of spreading, 1.3 dB of air and 10 dB, over -80.66 dBm of noise.
    assert float(direct["throughput_gbps"]) == pytest.approx(2.16 * 41.11 / 3.0103, rel=1e-3)
    assert float(relayed["throughput_gbps"]) == pytest.approx(float(direct["throughput_gbps"]) / 2)


def test_one_pair_can_be_named_on_the_command_line(town):
    (row,) = rows_of(beamhop("path", *town, "--from", "B", "--to", "A", "--max-hops", 3))
    assert (row["from"], row["to"], row["max_hops"], row["path"]) == ("B", "A", "3", "B R A")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--from", "A", "--to", "Z"], '"Z"'),
        (["--from", "A", "--to", "A"], "both ends"),
        (["--from", "A", "--to", "B", "--max-hops", 0], "max_hops is 0"),
        (["--from", "A"], "--pairs"),
    ],
)
def test_a_meaningless_request_is_refused(town, arguments, words):
    result = beamhop("path", *town, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


@pytest.mark.shared
def test_midtown_s_known_paths():
    cases = SHARED / "cases"
    files = ("--sites", cases / "path/sites.csv", "--pairs", cases / "path/answers.csv")
    rows = rows_of(beamhop("path", cases / "midtown-solids.parquet", *files, *PAPER))
    assert len(rows) > 10
    for row in rows:
        assert float(row["throughput_gbps"]) == pytest.approx(float(row["expected_gbps"]), rel=1e-4)
