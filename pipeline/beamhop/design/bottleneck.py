"""Why a design falls short of a rate, and where a further gateway would help most."""

from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.design.airtime import NO_FLOW_GBPS
from beamhop.design.designer import Design, Designer

_NAMED = 5
_TRIALS = 24


@dataclass(frozen=True)
class Bottleneck:
    """By the designer's estimates. Sites are rows of the problem's graph."""

    busy: tuple[int, ...]
    """The base stations whose airtime holds the rate down, the worst first."""
    full_fibre: tuple[int, ...]
    starved: tuple[int, ...]
    """The stations that would gain most from further data."""
    gateway_at: int | None
    """The station at which fibre would close the most of what all stations lack."""
    closed_share: float
    rate_with_gateway_gbps: float


def find_bottleneck(designer: Designer, design: Design, target_gbps: float) -> Bottleneck:
    """Read the prices of the design, and try fibre at the stations where data is dearest."""
    problem, program = designer.problem, designer.program
    bases, gateways = program.bases, len(problem.gateways)
    designer.load(design.routes)
    best = program.best_rate(checks=3)
    target_gbps = max(target_gbps, 1.05 * best.rate_gbps)
    short = program.serve(target_gbps)
    lack_gbps, chains = short.lack_gbps.sum(), int(problem.rf_chains[problem.gateways].max())

    def lack_with_fibre(site: int) -> float:
        program.set_fibre(site, chains)
        left_gbps = float(program.serve(target_gbps).lack_gbps.sum())
        program.set_fibre(site, None)
        return left_gbps

    def dearest(prices: Floats, sites: Ints, count: int) -> tuple[int, ...]:
        order = np.argsort(-prices.round(9), kind="stable")[:count]
        return tuple(sites[order[prices[order] > 1e-6]].tolist())

    feeding = np.bincount([link.sites[0] for link in designer.links], minlength=bases.max() + 1)
    promise = (short.data + best.data / len(bases)) * (1 + np.minimum(feeding[bases], chains))
    left_gbps = {
        site: lack_with_fibre(site)
        for site in dearest(promise[gateways:], problem.stations, _TRIALS)
    }
    site = min(left_gbps, key=left_gbps.__getitem__, default=None)
    closed_share, rate_gbps = 0.0, best.rate_gbps
    if site is not None and left_gbps[site] < lack_gbps - NO_FLOW_GBPS:
        closed_share = float(1 - left_gbps[site] / lack_gbps)
        program.set_fibre(site, chains)
        rate_gbps = program.best_rate().rate_gbps if len(problem.stations) > 1 else target_gbps
        program.set_fibre(site, None)
    return Bottleneck(
        busy=dearest(best.airtime / len(bases), bases, _NAMED),
        full_fibre=dearest(best.data[:gateways] / len(bases), problem.gateways, _NAMED),
        starved=dearest(best.data[gateways:] / len(bases), problem.stations, _NAMED),
        gateway_at=site if closed_share else None,
        closed_share=closed_share,
        rate_with_gateway_gbps=rate_gbps,
    )
