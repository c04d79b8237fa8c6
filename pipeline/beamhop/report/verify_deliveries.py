"""Check each cell's network against the mesh, and replay its delivery schedule."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from beamhop.errors import InputError
from beamhop.report.record import PlanRecord
from beamhop.report.saved import SavedPlan
from beamhop.report.verify_tables import disagreements
from beamhop.schedule.delivery.replay import replay_delivery
from beamhop.schedule.network import Network

_FIGURES = {"method", "makespan_slots", "lower_bound_slots"}


def delivery_faults(saved: SavedPlan) -> Iterator[str]:
    """Faults of deliveries.json, and of the cells in plan.json."""
    record = saved.record
    routes = _routes(record)
    found = []
    for cell in saved.cells:
        place = f"deliveries.json: cell {cell.gateway}"
        try:
            network = Network.from_dict(cell.network)
        except InputError as error:
            yield f"{place}: {error}"
            continue
        stations = tuple(node.id for node in network.nodes if node.id != cell.gateway)
        found.append(cell.schedule | {"id": cell.gateway, "stations": stations})
        for fault in (
            *_cell_faults(record, network, routes),
            *replay_delivery(network, cell.schedule),
        ):
            yield f"{place}: {fault}"
    claims = [
        c.model_dump(include={"stations", *_FIGURES}) | {"id": c.gateway} for c in record.cells
    ]
    yield from disagreements("deliveries.json", "cell", found, claims)
    members = Counter(site for cell in record.cells for site in (*cell.stations, *cell.too_deep))
    yield from (f"plan.json: station {s} is in {n} cells" for s, n in members.items() if n > 1)


def _routes(record: PlanRecord) -> dict[tuple[str, str], float]:
    """The best rate of a link or a relay path between two sites (Hu and Blough, theorem 1)."""
    hops = {(link.source, link.target): link.capacity_gbps for link in record.links}
    routes = dict(hops)
    for path in (*record.paths, *(path[::-1] for path in record.paths)):
        rates = [hops.get(hop, 0.0) for hop in pairwise(path)]
        if len(rates) > 1 and min(rates) > 0:
            gbps = min(one * other / (one + other) for one, other in pairwise(rates))
            routes[path[0], path[-1]] = max(gbps, routes.get((path[0], path[-1]), 0.0))
    return routes


def _cell_faults(
    record: PlanRecord, network: Network, routes: dict[tuple[str, str], float]
) -> Iterator[str]:
    for node in network.nodes:
        site = record.site.get(node.id)
        if site is None or site.role != node.role:
            yield f"plan.json has no {node.role} {node.id}"
        elif node.rf_chains > site.rf_chains:
            yield f"{node.id} has {node.rf_chains} RF chains, but {site.rf_chains} in plan.json"
    for link in network.links:
        gbps = routes.get((link.source, link.target), 0.0)
        if link.one_stream_gbps > gbps * (1 + 1e-6):
            yield f"link {link.id} claims {link.one_stream_gbps:.7g} Gb/s, but can carry {gbps:.7g}"
