"""A rate that can still be had after a failure, found in the failure's neighbourhood.

Time is shared between the scheduled frame and its variants that favour one link each. Traffic is
routed afresh near the failure; elsewhere it keeps its routes and shrinks with the common rate.
Every solution is a schedule that holds under summed interference, so the rate is a lower bound.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from beamhop.arrays import Floats, Ints
from beamhop.design.failures_frames import Frames
from beamhop.errors import SolverError
from beamhop.schedule.network import Network
from beamhop.schedule.rates.program import Program
from beamhop.schedule.rates.result import Slot

NEIGHBOURHOOD_SITES = 40
"""How many sites around a failure may change their routes, at first."""
_POOR_SHARE = 0.1
"""A neighbourhood that keeps less than this share of the rate is widened."""
_FLOW_COST = 1e-7
"""Keeps the intact mesh's traffic off detours."""


@dataclass(frozen=True)
class Recovery:
    """A rate, and how to get it."""

    rate_gbps: float
    favoured: Mapping[int, float]
    """The share of time for the frame that favours each link. The rest goes as scheduled."""


class Fallback:
    """Finds recoveries for a SINR network and the slots that it runs when intact."""

    def __init__(self, network: Network, slots: Sequence[Slot], uplink_ratio: float) -> None:
        self.frames = frames = Frames(network, slots)
        self._rows = {node.id: row for row, node in enumerate(network.nodes)}
        self._roles = np.array([node.role for node in network.nodes])
        limits = [np.inf if n.fibre_gbps is None else n.fibre_gbps for n in network.nodes]
        self._fibre_gbps = np.where(self._roles == "gateway", limits, 0.0)
        self._demands = (1.0, -uplink_ratio) if uplink_ratio else (1.0,)
        self._gains = [frames.gains_gbps(link) for link in range(len(network.links))]
        self._neighbours = [np.unique(frames.ends[at]).tolist() for at in frames.links_at]
        self._loads = np.zeros((len(self._demands), len(network.links)))
        """Each link's downlink and uplink, for each Gb/s of the common rate."""
        self._intact_gbps = np.inf
        sites, links = np.arange(len(network.nodes)), np.arange(len(network.links))
        self._intact_gbps, flows, _ = self._solve(sites, links, links, links[:0], _FLOW_COST)
        if self._intact_gbps > 0:
            self._loads = flows / self._intact_gbps

    def without(self, ends: Sequence[str], cut_off: Collection[str]) -> Recovery:
        """For the loss of one site, or of the hop between two, which cuts these sites off."""
        failed, at = [self._rows[end] for end in ends], self.frames.links_at
        lost = {self._rows[site] for site in cut_off} | set(failed if len(ends) == 1 else ())
        dead = set(at[failed[0]]).intersection(at[failed[-1]]).union(*(at[site] for site in lost))
        if not self._intact_gbps or not self._loads[:, sorted(dead)].any():
            return Recovery(self._intact_gbps, {})
        size = NEIGHBOURHOOD_SITES
        while True:
            near = self._around({*lost, *self.frames.ends[sorted(dead)].ravel().tolist()}, size)
            sites = np.array(sorted(near - lost), dtype=np.int64)
            links = np.array(sorted(set().union(*(at[s] for s in sites)) - dead), dtype=np.int64)
            inner = links[np.isin(self.frames.ends[links], sites).all(axis=1)]
            rate_gbps, _, shares = self._solve(sites, links, inner, inner, dead=sorted(dead))
            if rate_gbps >= _POOR_SHARE * self._intact_gbps or len(inner) == len(links):
                favoured = zip(inner[shares > 0].tolist(), shares[shares > 0].tolist(), strict=True)
                return Recovery(rate_gbps, dict(favoured))
            size *= 4

    def _around(self, seeds: set[int], count: int) -> set[int]:
        """The seeds, and the `count` sites that are fewest hops from them."""
        queue, found = sorted(seeds), set(seeds)
        for site in queue:
            if len(found) >= len(seeds) + count:
                break
            queue += [other for other in self._neighbours[site] if other not in found]
            found.update(self._neighbours[site])
        return found

    def _solve(
        self,
        sites: Ints,
        links: Ints,
        free: Ints,
        favoured: Ints,
        flow_cost: float = 0.0,
        dead: Sequence[int] = (),
    ) -> tuple[float, Floats, Floats]:
        """The best rate, the flows on the `free` links, and the shares of the `favoured` frames.

        `links` are all the live links at `sites`. Those not `free` keep their loads.
        """
        gains = [self._gains[link] for link in favoured]
        touched = np.concatenate([favoured[:0], *(rows for rows, _ in gains)])
        limited = np.union1d(links, touched)
        is_free = np.isin(limited, free)
        fixed = self._loads[:, limited] * ~(is_free | np.isin(limited, dead))
        kinds, first_frame = len(self._demands), 1 + len(self._demands) * len(free)
        frame_columns = first_frame + np.arange(len(favoured))
        # Columns: the rate, the flows, the frames. Rows: the links, the time, the sites' balances.
        entries = [
            (np.arange(len(limited)), 0, fixed.sum(axis=0)),
            (
                np.searchsorted(limited, touched),
                np.repeat(frame_columns, [len(rows) for rows, _ in gains]),
                -np.concatenate([np.zeros(0), *(gbps for _, gbps in gains)]),
            ),
            (len(limited), frame_columns, 1.0),
        ]
        fed = sites[self._fibre_gbps[sites] < np.inf]
        ends = self.frames.ends[limited]
        link, end = np.nonzero(np.isin(ends, fed))
        site, sign = np.searchsorted(fed, ends[link, end]), 2.0 * end - 1
        for kind, demand in enumerate(self._demands):
            first_row = len(limited) + 1 + kind * len(fed)
            column = np.where(is_free, kind * len(free) + is_free.cumsum(), 0)
            entries += [
                (np.flatnonzero(is_free), column[is_free], 1.0),
                (first_row + site, column[link], sign * (is_free + fixed[kind])[link]),
                (first_row + np.flatnonzero(self._roles[fed] == "station"), 0, -demand),
            ]
        rows, columns, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
        )
        fibre_gbps = np.tile(self._fibre_gbps[fed], kinds)
        upper = np.concatenate([self.frames.capacity_gbps[limited], [1.0], fibre_gbps])
        lower = np.concatenate([np.full(len(limited) + 1, -np.inf), -fibre_gbps])
        value, most = np.zeros((2, first_frame + len(favoured)))
        value[1:first_frame], most[1:] = -flow_cost, np.inf
        value[0], most[0] = 1, self._intact_gbps
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(upper), len(value)))
        program = Program(presolve="off")
        variables = program.add_variables(len(value), value=value, upper=most)
        program.add_rows(matrix, variables, lower=lower, upper=upper)
        if not program.solve():
            raise SolverError("The linear program for the rate after a failure found no optimum.")
        found = program.solution
        return float(found[0]), found[1:first_frame].reshape(kinds, -1), found[first_frame:]
