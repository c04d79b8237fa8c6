"""The best relay paths between named pairs of sites."""

from collections.abc import Sequence
from dataclasses import dataclass

from beamhop.city.load import load_city
from beamhop.city.model import City
from beamhop.city.sites import Sites
from beamhop.city.tables import Table
from beamhop.design.paths.graph import LinkGraph, link_graph
from beamhop.design.paths.query import MOST_HOPS
from beamhop.design.paths.search import PathResult, best_path
from beamhop.design.sites.place import place_sites
from beamhop.errors import InputError
from beamhop.run.pipeline import trace_sight
from beamhop.run.settings import Settings
from beamhop.run.tasks import Progress, compute, task
from beamhop.sight.index import index_city


@dataclass(frozen=True)
class PathRequest:
    """Two sites to join, by their ids."""

    source: str
    target: str
    max_hops: int
    place: str = ""
    """Where it was asked, for messages."""

    def check(self, sites: Sites) -> None:
        """Refuse a request that has no meaning among `sites`."""
        prefix = f"{self.place}: " if self.place else ""
        for end in (self.source, self.target):
            if end not in sites.rows:
                raise InputError(f'{prefix}no site has the id "{end}". Give an id from the sites.')
        if self.source == self.target:
            raise InputError(f'{prefix}"{self.source}" is at both ends. Give two different sites.')
        if not 1 <= self.max_hops <= MOST_HOPS:
            raise InputError(f"{prefix}max_hops is {self.max_hops}. Give 1 to {MOST_HOPS}.")


@dataclass(frozen=True, eq=False)
class FoundPaths:
    """One result a request. A result's sites are rows of `sites`."""

    city: City
    sites: Sites
    results: tuple[PathResult, ...]


def read_requests(table: Table, default_hops: int) -> list[PathRequest]:
    """The rows of a table of `from`, `to` and, optionally, `max_hops`."""
    limits = table.whole_numbers("max_hops", least=1, default=default_hops)
    places = (f"{table.source}, line {line}" for line in table.lines)
    return list(map(PathRequest, table.texts("from"), table.texts("to"), limits, places))


def find_paths(
    settings: Settings, requests: Sequence[PathRequest], *, progress: Progress | None = None
) -> FoundPaths:
    """The best interference-free path for each request, each as if it were the only one."""
    radio, city = settings.radio.resolve(), load_city(settings.buildings)
    ends = {end for request in requests for end in (request.source, request.target)}
    sites = place_sites(city, radio, settings.sites, ends=ends)
    for request in requests:
        request.check(sites)
    graph = link_graph(trace_sight(city, sites, radio, progress=progress), radio, index_city(city))
    searches = (task("Searching paths", _search, graph, sites, request) for request in requests)
    return FoundPaths(city, sites, compute(*searches, progress=progress))


def _search(graph: LinkGraph, sites: Sites, request: PathRequest) -> PathResult:
    source, target = sites.rows[request.source], sites.rows[request.target]
    return best_path(graph, source, target, max_hops=request.max_hops, relays=sites.having("relay"))
