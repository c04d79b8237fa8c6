import random
from itertools import combinations, pairwise

import numpy as np
import pytest

from beamhop.city.sites import Sites
from beamhop.design.cells import split_cells
from beamhop.design.mesh import Mesh, Unserved
from beamhop.errors import InputError
from beamhop.schedule.delivery.replay import replay_delivery
from beamhop.schedule.delivery.settings import DeliverySettings
from beamhop.schedule.delivery.solve import schedule_delivery
from beamhop.schedule.network import Link

ROLES = {"G": "gateway", "S": "station", "R": "relay"}


def mesh_of(links, *, paths=(), conflicts=(), demands=None, unserved=()):
    """`links` maps "A>B" to Gb/s. An id's first letter gives its role."""
    ids = sorted({*unserved, *(end for link in links for end in link.split(">"))})
    sites = Sites.of(
        ids,
        [ROLES[site[0]] for site in ids],
        np.zeros((len(ids), 3)),
        rf_chains=[1 if site[0] == "R" else 2 for site in ids],
        extras=[{"demand_mbit": demands[site]} if site in (demands or {}) else {} for site in ids],
    )
    return Mesh(
        sites=sites,
        links=tuple(
            Link(id=link, source=link.split(">")[0], target=link.split(">")[1], capacity_gbps=gbps)
            for link, gbps in links.items()
        ),
        paths=tuple(tuple(path.split(">")) for path in paths),
        conflicts=tuple(conflicts),
        unserved=tuple(Unserved(site, "no line of sight") for site in unserved),
    )


def cells_of(mesh, loads=None, **settings):
    return split_cells(mesh, loads or {}, DeliverySettings(**settings))


def members(cells):
    return {cell.gateway: [node.id for node in cell.network.nodes[1:]] for cell in cells}


def test_a_relay_path_becomes_one_link_with_the_conflicts_of_its_hops():
    mesh = mesh_of(
        {"G1>R1": 12, "R1>R2": 6, "R2>S1": 12, "G1>S2": 3, "S2>G1": 3},
        paths=["G1>R1>R2>S1"],
        conflicts=[("R1>R2", "G1>S2"), ("R2>S1", "S2>G1")],
        demands={"S1": " 12.5", "S2": ""},
    )
    (cell,) = cells_of(mesh, demand_mbit=40, slot_ms=5, activation_share=0.2)
    assert cell.network.to_dict() == {
        "duplex": "half",
        "nodes": [
            {"id": "G1", "role": "gateway", "rf_chains": 2},
            {"id": "S1", "role": "station", "demand_mbit": 12.5},
            {"id": "S2", "role": "station", "demand_mbit": 40},
        ],
        "links": [
            {"id": "G1>S2", "from": "G1", "to": "S2", "capacity_gbps": 3},
            {"id": "G1>R1>R2>S1", "from": "G1", "to": "S1", "capacity_gbps": pytest.approx(4)},
        ],
        "conflicts": [["G1>S2", "G1>R1>R2>S1"]],
        "slot_ms": 5,
        "activation_share": 0.2,
    }


@pytest.mark.parametrize(
    ("conflict", "gbps"), [(("R2>R3", "G1>R1"), 6 / 3), (("G1>R1", "R3>S1"), 6 / 2)]
)
def test_a_path_s_own_conflicts_slow_it_only_where_hops_must_take_turns(conflict, gbps):
    links = dict.fromkeys(["G1>R1", "R1>R2", "R2>R3", "R3>S1"], 6)
    (cell,) = cells_of(mesh_of(links, paths=["G1>R1>R2>R3>S1"], conflicts=[conflict]))
    assert cell.network.links[0].capacity_gbps == pytest.approx(gbps)
    assert cell.network.conflicts == ()


def test_a_station_joins_the_gateway_that_feeds_it_most_even_through_others():
    links = dict.fromkeys(["G1>S1", "G1>S2", "S1>S3", "S2>S3", "G2>S3", "G2>S4"], 4)
    loads = {"G1>S1": 2, "G1>S2": 2, "S1>S3": 0.3, "S2>S3": 0.3, "G2>S3": 0.4, "G2>S4": 1}
    assert members(cells_of(mesh_of(links), loads)) == {"G1": ["S1", "S2", "S3"], "G2": ["S4"]}
    loads["G2>S3"] = 0.7
    assert members(cells_of(mesh_of(links), loads)) == {"G1": ["S1", "S2"], "G2": ["S3", "S4"]}


def test_a_station_cut_off_from_its_main_feeder_joins_a_neighbour_s_cell():
    # S3 draws 0.45 of its traffic from G3, but only through S1 and S2, which belong elsewhere.
    loads = {"G1>S1": 1.1, "G3>S1": 0.9, "G2>S2": 1.1, "G3>S2": 0.9, "S1>S3": 0.6, "S2>S3": 0.4}
    cells = cells_of(mesh_of(dict.fromkeys(loads, 4)), loads)
    assert members(cells) == {"G1": ["S1", "S3"], "G2": ["S2"]}


def test_a_station_without_traffic_joins_the_nearest_then_the_fastest_gateway():
    mesh = mesh_of({"G1>S1": 9, "S1>S2": 9, "G2>S2": 1, "G3>S2": 2})
    assert members(cells_of(mesh)) == {"G1": ["S1"], "G3": ["S2"]}


def test_deep_stations_are_listed_and_unserved_ones_left_out():
    links = dict.fromkeys(["G1>S1", "S1>R1", "R1>S2", "S2>S3", "S3>S4"], 4)
    mesh = mesh_of(links, paths=["S1>R1>S2"], unserved=["S9", "G2"])
    assert members(cells_of(mesh)) == {"G1": ["S1", "S2", "S3", "S4"]}
    (cell,) = cells_of(mesh, method="resched")
    assert members([cell]) == {"G1": ["S1", "S2"]}
    assert cell.too_deep == ("S3", "S4")


def test_only_conflicts_with_another_cell_expose_a_link():
    links = dict.fromkeys(["G1>S1", "G1>S2", "G2>S3"], 4)
    cells = cells_of(mesh_of(links, conflicts=[("G1>S1", "G1>S2"), ("G1>S2", "G2>S3")]))
    assert [cell.exposed for cell in cells] == [("G1>S2",), ("G2>S3",)]


@pytest.mark.parametrize("text", ["lots", "-1", "nan", "inf"])
def test_a_bad_demand_names_its_site(text):
    with pytest.raises(InputError, match=f'site "S1": demand_mbit is "{text}"'):
        cells_of(mesh_of({"G1>S1": 1}, demands={"S1": text}))


@pytest.mark.parametrize("seed", range(30))
def test_cells_share_out_the_stations_and_can_be_scheduled(seed):
    rng = random.Random(seed)
    bases, paths = ["G1", "G2", "G3"], []
    for station in (f"S{i}" for i in range(15)):
        for other in rng.sample(bases, rng.randint(1, 3)):
            for source, target in ((other, station), (station, other)):
                relays = [f"R{len(paths)}.{i}" for i in range(rng.choice([0, 0, 1, 3]))]
                paths.append((source, *relays, target))
        bases.append(station)
    links = {f"{a}>{b}": rng.uniform(1, 5) for path in paths for a, b in pairwise(path)}
    mesh = mesh_of(
        links,
        paths=[">".join(path) for path in paths if len(path) > 2],
        conflicts=[pair for pair in combinations(links, 2) if rng.random() < 0.03],
    )
    cells = cells_of(
        mesh, {link: rng.choice([0, rng.random(), 1]) for link in links}, method="resched"
    )
    placed = [site for cell in cells for site in (*members(cells)[cell.gateway], *cell.too_deep)]
    assert sorted(placed) == sorted(bases[3:])
    for cell in cells:
        schedule = schedule_delivery(cell.network, method="resched")
        assert replay_delivery(cell.network, schedule.to_dict()) == []
