"""The experiments of section 8.2, each yielding rows for the full and the small-cell network."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from workflows.studies.arribas.cells import ACTIVATION_SHARE, cell

from beamhop.schedule.delivery.bounds import paper_bound_slots
from beamhop.schedule.delivery.direct import direct
from beamhop.schedule.delivery.greedy import greedy
from beamhop.schedule.delivery.problem import Problem
from beamhop.schedule.delivery.replay import replay_delivery
from beamhop.schedule.delivery.resched import resched
from beamhop.schedule.delivery.result import DeliverySchedule
from beamhop.schedule.delivery.solve import schedule_delivery
from beamhop.schedule.network import Network

Rows = Iterator[dict[str, Any]]
HEURISTICS = {"direct": direct, "greedy": greedy, "resched": resched}
"""Called without `schedule_delivery`, whose own bound takes far longer than they do."""
MOST_LINKS = 10
"""Slots with more active links than this are counted with those that have this many."""


@dataclass(frozen=True)
class Sweep:
    """One argument of `cell` that varies, and those that do not."""

    argument: str
    label: str
    values: Sequence[float]
    fixed: Mapping[str, Any]


SWEEPS = {
    "size": Sweep("stations", "Stations", (5, 10, 15, 20), {}),
    "file_size": Sweep("mean_file_mb", "Mean file (MB)", (5, 10, 20, 30), {"stations": 15}),
    "chains": Sweep(
        "chains", "RF chains of the gateway, K", (1, 2, 4, 8), {"stations": 15, "conflicts": True}
    ),
    "activation": Sweep(
        "activation_share",
        "Activation cost, α",
        (0.0001, ACTIVATION_SHARE, 0.5, 0.9),
        {"stations": 15, "chains": 4, "conflicts": True},
    ),
    "beamwidth": Sweep(
        "beamwidth_deg",
        "Beamwidth (degrees)",
        (5, 22.5, 45, 90, 180),
        {"stations": 10, "chains": 2, "conflicts": True},
    ),
    "relays": Sweep("relays", "Relays", (1, 5, 15, 30), {"stations": 10}),
}


def replayed(network: Network, method: str) -> DeliverySchedule:
    """A schedule that the independent checker has passed."""
    if method in HEURISTICS:
        slots = HEURISTICS[method](Problem.of(network)).slots()
        schedule = DeliverySchedule(method=method, lower_bound_slots=0, slots=slots)
    else:
        schedule = schedule_delivery(network, method=method)
    if faults := replay_delivery(network, schedule.to_dict()):
        raise RuntimeError(f"the schedule by {method} fails its replay: {faults[0]}")
    return schedule


def shares(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The paper's two measures for each method, in percent, from the mean makespans of a point.

    `closed` is of the way from Direct Download to the paper's bound, and `saved` is of Direct
    Download.
    """
    means = runs.groupby(list(keys)).mean()
    gains = means.drop(columns=["direct", "bound"]).filter(regex="^[a-z]+$")
    gains = 100 * gains.rsub(means["direct"], axis=0)
    closed = gains.div(means["direct"] - means["bound"], axis=0).add_suffix("_closed")
    return closed.join(gains.div(means["direct"], axis=0).add_suffix("_saved")).reset_index()


@dataclass(frozen=True, kw_only=True)
class Experiments:
    """A column that is named after a method has its makespan in slots."""

    seeds: Sequence[int]
    relays: int
    """In the small-cell network."""
    further_methods: Sequence[str] = ()
    """To run beside `HEURISTICS` in the sweeps."""

    def sweep(self, sweep: Sweep) -> Rows:
        """Figs. 6 and 9 to 13."""
        for value in sweep.values:
            point = {sweep.argument: value}
            for name, network in self._cells(**sweep.fixed, **point):
                yield {"network": name, **point, **_makespans(network, self.further_methods)}

    def optimum(self) -> Rows:
        """Figs. 7 and 8: cells that the MILP can solve. The small cell has 3 relays."""
        for chains in (1, 2):
            for name, network in self._cells(stations=4, chains=chains, spare=3):
                milp = replayed(network, "milp")
                yield {
                    "network": name,
                    "chains": chains,
                    **_makespans(network, ("approximation", "best")),
                    "milp": milp.makespan_slots,
                    "milp_proven": milp.makespan_slots == milp.lower_bound_slots,
                }

    def best(self) -> Rows:
        """`best` beside the paper's heuristics, on 15 stations with conflicts."""
        for chains in (1, 4):
            for name, network in self._cells(stations=15, chains=chains, conflicts=True):
                yield {"network": name, "chains": chains, **_makespans(network, ("best",))}

    def reuse(self) -> Rows:
        """Figs. 14 to 18: the percentage of slots that have so many active links."""
        for chains in (1, 4, 8):
            for name, network in self._cells(stations=15, chains=chains, conflicts=True):
                for method in ("greedy", "resched", *self.further_methods):
                    usage = link_usage(network, replayed(network, method))
                    yield {"network": name, "chains": chains, "method": method, **usage}

    def _cells(self, spare: int | None = None, **arguments: Any) -> Iterator[tuple[str, Network]]:
        for seed in self.seeds:
            if "relays" not in arguments:
                yield "full", cell(seed=seed, **arguments)
            yield "small-cell", cell(seed=seed, **{"relays": spare or self.relays, **arguments})


def link_usage(network: Network, schedule: DeliverySchedule) -> dict[str, float]:
    """The mean active links and their summed rate, and the percent of slots with each count."""
    gbps = {link.id: link.one_stream_gbps for link in network.links}
    active = [gbps[link] for slot in schedule.slots for link in slot]
    counts = Counter(min(len(slot), MOST_LINKS) for slot in schedule.slots)
    slots = schedule.makespan_slots
    return {
        "mean_links": len(active) / slots,
        "aggregate_gbps": sum(active) / slots,
        **{f"with_{count}": 100 * counts[count] / slots for count in range(1, MOST_LINKS + 1)},
    }


def _makespans(network: Network, further: Sequence[str]) -> dict[str, int]:
    """`bound` is the paper's. It holds for two hops, so `best` may come in under it."""
    schedules = {method: replayed(network, method) for method in (*HEURISTICS, *further)}
    return {
        **{method: schedule.makespan_slots for method, schedule in schedules.items()},
        "bound": paper_bound_slots(Problem.of(network)),
    }
