import pickle
from dataclasses import replace

import numpy as np
import pytest

from beamhop.city.sites import Sites
from beamhop.design import districts, outcome
from beamhop.design.base_cells import base_cells
from beamhop.design.build import prepare_design
from beamhop.design.scheduling import ScheduleSettings, schedule_mesh
from beamhop.design.settings import DesignSettings
from beamhop.parallel import serially
from beamhop.radio.profile import PROFILES
from beamhop.sight.tiles import trace_points
from support.cities import city_of

RADIO = PROFILES["60ghz"]
ROLES = {"G": "gateway", "S": "station", "R": "relay"}
PRICES = {"gateway": 1000, "station": 100, "relay": 500, "radio": 10}
# Three blocks out of each other's range. In each a tower hides both stations from the gateway.
# Every hop carries 4.62 Gb/s, so one relay gives each station 1.155, and two give 2.31.
BLOCK = {"G": (0, 0), "S1": (100, 10), "S2": (100, -10), "R1": (50, 60), "R2": (50, -60)}
BLOCKS = {f"{name}_{n}": (x + 1000 * n, y) for n in range(3) for name, (x, y) in BLOCK.items()}
TOWERS = city_of(*(((40 + 1000 * n, -20, 60 + 1000 * n, 20), 50) for n in range(3)))


@pytest.fixture(autouse=True)
def tiny_districts(monkeypatch):
    monkeypatch.setattr(districts, "DISTRICT_STATIONS", 2)
    monkeypatch.setattr(districts, "UNDIVIDED_STATIONS", 5)


def inputs(places, fibre_gbps=None):
    sites = Sites.of(
        list(places),
        [ROLES[name[0]] for name in places],
        [(*xy, 10) for xy in places.values()],
        rf_chains=[4 if name[0] == "G" else 1 for name in places],
    )
    for name, gbps in (fibre_gbps or {}).items():
        sites.fibre_gbps[sites.rows[name]] = gbps
    return TOWERS, sites, trace_points(TOWERS, sites.xyz, RADIO.range_m), RADIO


def plan(places=BLOCKS, spread=serially, fibre_gbps=None, **aim):
    settings = DesignSettings(costs=PRICES, **aim), ScheduleSettings(interference="none")
    return outcome.design_and_schedule(*inputs(places, fibre_gbps), *settings, spread)


def relays(result):
    return int(result.scheduled.mesh.sites.having("relay").sum())


def problem_of(places):
    return prepare_design(*inputs(places), DesignSettings(), "half").problem


def test_each_block_is_a_district_and_a_site_out_of_reach_is_in_none():
    label = districts.divide(problem_of(BLOCKS | {"S": (9000, 0)})).label
    assert label.tolist() == [0] * 5 + [1] * 5 + [2] * 5 + [-1]


def test_a_district_has_the_links_that_the_city_has_among_its_sites():
    problem, rows = problem_of(BLOCKS), np.array([5, 6, 7, 9])
    graph = districts.cut_out(problem, rows).problem.graph
    for a, b in np.ndindex(4, 4):
        assert graph.link_gbps(a, b) == problem.graph.link_gbps(rows[a], rows[b])


def test_touching_cells_have_the_length_of_the_shortest_route():
    cells = base_cells(problem_of({"G": (0, 0), "R": (50, 60), "S": (100, 0)}), 10.0, 500.0)
    assert (cells.ends.tolist(), cells.length.tolist()) == ([[0], [2]], [520.0])


@pytest.mark.parametrize(("target", "needed"), [(1.0, 3), (2.0, 6)])
def test_every_district_buys_what_the_target_needs(target, needed):
    result = plan(target_rate_gbps=target)
    assert result.account.reached
    assert relays(result) == needed


@pytest.mark.parametrize(
    ("limit", "needed", "gbps"),
    [({"max_relays": 5}, 3, 1.155), ({"max_relays": 6}, 6, 2.31), ({"budget": 6000}, 3, 1.155)],
)
def test_a_limit_is_for_the_whole_city(limit, needed, gbps):
    result = plan(**limit)
    assert relays(result) == needed
    assert result.scheduled.schedule.min_rate_gbps == pytest.approx(gbps, rel=1e-3)


def test_a_limit_too_tight_to_join_all_leaves_one_block_out():
    mesh = plan(max_relays=2).scheduled.mesh
    assert ["design.max_relays" in site.reason for site in mesh.unserved] == [True, True]


def test_nothing_is_bought_for_a_rate_that_one_district_cannot_have():
    result = plan({k: xy for k, xy in BLOCKS.items() if k != "R2_1"}, target_rate_gbps=2.0)
    assert not result.account.reached
    assert relays(result) == 3
    assert {name[-1] for name in result.account.shortfall.sites} == {"1"}


def test_a_starved_district_is_fed_from_next_door():
    # Ga is nearest to Sa and Sb but has next to no fibre. Gb reaches them only through R.
    places = {"Ga": (150, 0), "Sa": (100, 10), "Sb": (100, -10), "R": (50, 60), "Gb": (-60, 0)}
    places |= {"Sc": (-70, 5), "Sd": (-70, -5)} | {k: v for k, v in BLOCKS.items() if "_2" in k}
    label = districts.divide(problem_of(places)).label
    assert label[0] == label[1] != label[4]
    result = plan(places, fibre_gbps={"Ga": 0.1}, target_rate_gbps=1.0)
    assert result.account.reached
    assert any(path[1] == "R" for path in result.scheduled.mesh.paths)


def test_an_existing_link_stays_and_costs_nothing(tmp_path):
    built = tmp_path / "built.csv"
    built.write_text("from,to\nG_1,R2_1\nR2_1,S2_1\n")
    result = plan(target_rate_gbps=1.0, existing_links=str(built))
    assert ("G_1", "R2_1", "S2_1") in result.scheduled.mesh.paths
    assert result.account.cost == 3 * 1200 + 2 * 500 + 10 * (3 * 6 - 4)


def test_the_plan_does_not_depend_on_where_or_in_what_order_tasks_run():
    def elsewhere_backwards(stage, function, argument_tuples):
        tasks = [pickle.dumps((function, arguments)) for arguments in argument_tuples]
        done = [call(*arguments) for call, arguments in map(pickle.loads, tasks[::-1])]
        return pickle.loads(pickle.dumps(done[::-1]))

    here, there = plan(), plan(spread=elsewhere_backwards)
    assert here.scheduled.mesh.links == there.scheduled.mesh.links
    assert here.account == there.account


def test_a_large_city_is_scheduled_twice_at_most(monkeypatch):
    calls = []

    def slowed(mesh, *rest):
        calls.append(mesh)
        slow = [link.model_copy(update={"capacity_gbps": 1.5}) for link in mesh.links]
        return schedule_mesh(replace(mesh, links=tuple(slow)), *rest)

    monkeypatch.setattr(outcome, "schedule_mesh", slowed)
    assert not plan(target_rate_gbps=0.55).account.reached
    assert len(calls) == 2
