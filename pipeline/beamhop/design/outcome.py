"""Design a mesh and schedule it, again if need be, until the schedule bears the design out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from beamhop.city.model import City
from beamhop.city.sites import Sites
from beamhop.design.account import CurvePoint, DesignAccount, Shortfall, frontier
from beamhop.design.bottleneck import find_bottleneck
from beamhop.design.build import Brief, choose_design, complete_mesh, prepare_design
from beamhop.design.cost_bound import least_cost
from beamhop.design.costs import Costs, mesh_costs
from beamhop.design.designer import Design
from beamhop.design.districts import is_large
from beamhop.design.growth import Growth
from beamhop.design.scheduling import ScheduledMesh, ScheduleSettings, schedule_mesh
from beamhop.design.settings import DesignSettings
from beamhop.parallel import Spread, serially
from beamhop.radio.profile import Radio
from beamhop.sight.graph import SightGraph

_MARGINS = (0.01, 0.02, 0.04, 0.08)
"""What each further design aims at beyond the share that the last schedule lacked."""
_LARGE_MARGINS = (0.04,)
"""A large city is scheduled twice at most."""
_MET = 1 - 1e-6
"""A rate this near to the target differs only by rounding."""
_BORNE_OUT = 0.97


@dataclass(frozen=True, eq=False)
class Outcome:
    """A scheduled mesh with its account."""

    scheduled: ScheduledMesh
    account: DesignAccount


@dataclass(frozen=True, eq=False)
class _Trial:
    design: Design
    scheduled: ScheduledMesh
    costs: Costs
    relays: int

    @property
    def rate_gbps(self) -> float:
        return self.scheduled.schedule.min_rate_gbps


def design_and_schedule(
    city: City,
    sites: Sites,
    sight: SightGraph,
    radio: Radio,
    settings: DesignSettings,
    schedule: ScheduleSettings,
    spread: Spread = serially,
) -> Outcome:
    """The mesh that the settings ask for, judged by its schedule under `schedule.interference`."""
    model = schedule.duplex, schedule.interference, schedule.uplink_ratio
    brief = prepare_design(city, sites, sight, radio, settings, *model)
    survey, problem = brief.survey, brief.problem
    growth, design = choose_design(problem, settings, brief.begun, spread)
    ids, target_gbps = survey.sites.ids, settings.target_rate_gbps
    existing = set(ids[sorted(problem.kept_relays)])
    existing_hops = [(ids[a], ids[b]) for a, b in problem.kept_hops]
    trials: list[_Trial] = []

    def attempt(design: Design, *, all_links: bool = False) -> _Trial:
        spare = growth.designer.links if all_links else ()
        routes = list(dict.fromkeys([*design.routes, *spare]))
        mesh = complete_mesh(routes, brief, growth.rationed)
        scheduled = schedule_mesh(mesh, city, radio, schedule, spread)
        costs = mesh_costs(scheduled.mesh, settings.costs, existing, existing_hops)
        built = scheduled.mesh.sites
        relays = set(built.ids[built.having("relay")]) - existing
        trial = _Trial(design, scheduled, costs, len(relays))
        if not trials or settings.budget is None or costs.total <= settings.budget:
            trials.append(trial)
        return trial

    def meets(trial: _Trial) -> bool:
        return bool(target_gbps and trial.rate_gbps >= _MET * target_gbps)

    last, aim_gbps = attempt(design), target_gbps or 0.0
    margins = _LARGE_MARGINS if is_large(problem) else _MARGINS
    for margin in margins if target_gbps and design.rate_gbps >= _MET * target_gbps else ():
        if meets(last) or not last.rate_gbps:
            break
        aim_gbps *= (target_gbps or 0.0) / last.rate_gbps * (1 + margin)
        aim_gbps = max(aim_gbps, 1.005 * last.design.rate_gbps)
        if not (tighter := growth.tighten(aim_gbps)):
            break
        last = attempt(tighter)
    best = max(trials, key=lambda trial: trial.rate_gbps)
    expected_gbps = max(_BORNE_OUT * best.design.rate_gbps, target_gbps or 0.0)
    falls_short = best.rate_gbps < min(expected_gbps, _MET * best.design.rate_gbps)
    if falls_short and not meets(best) and not is_large(problem):
        attempt(best.design, all_links=True)  # They let the schedule steer round interference.
    if any(map(meets, trials)):
        best = min(filter(meets, trials), key=lambda trial: trial.costs.total)
    else:
        best = max(trials, key=lambda trial: round(trial.rate_gbps, 6))

    bound_gbps = target_gbps if target_gbps and meets(best) else best.rate_gbps
    reached = meets(best) and not len(growth.rationed)
    account = DesignAccount(
        cost=best.costs.total,
        cost_lower_bound=_cost_bound(brief, best, bound_gbps),
        bound_rate_gbps=bound_gbps,
        bill=best.costs.items,
        curve=_curve(growth, trials, best),
        target_rate_gbps=target_gbps,
        reached=reached if target_gbps else None,
        shortfall=_shortfall(growth, best, survey.sites) if target_gbps and not reached else None,
    )
    return Outcome(best.scheduled, account)


def _cost_bound(brief: Brief, best: _Trial, rate_gbps: float) -> float:
    """The least that it costs to give the rate to the stations that `best` serves."""
    problem, ids = brief.problem, brief.survey.sites.ids
    served = {node.id for node in best.scheduled.mesh.nodes()}
    stations = problem.stations.compress([name in served for name in ids[problem.stations]])
    bound = least_cost(replace(problem, stations=stations), _MET * rate_gbps)
    # The problem charges for existing hops outside whole routes, and the bill does not.
    loose = {(min(hop), max(hop)) for hop in brief.existing.hops} - problem.kept_hops
    bound = max(0.0, bound - 2 * problem.radio_cost * len(loose))
    return best.costs.total if math.isclose(bound, best.costs.total) else bound


def _curve(growth: Growth, trials: Sequence[_Trial], best: _Trial) -> tuple[CurvePoint, ...]:
    tried = {(trial.design.cost, trial.design.relays) for trial in trials}
    points = [
        CurvePoint(cost=d.cost, relays=d.relays, rate_gbps=round(d.rate_gbps, 6), basis="estimate")
        for d in growth.curve
        if (d.cost, d.relays) not in tried
    ]
    points += [
        CurvePoint(
            cost=trial.costs.total,
            relays=trial.relays,
            rate_gbps=trial.rate_gbps,
            basis="scheduled",
            chosen=trial is best,
        )
        for trial in trials
    ]
    return frontier(dict.fromkeys(points))


def _shortfall(growth: Growth, best: _Trial, sites: Sites) -> Shortfall:
    def names(rows: Sequence[int]) -> tuple[str, ...]:
        return tuple(sites.ids[list(rows)])

    if len(growth.rationed):
        left_out = names(growth.rationed.tolist())
        return Shortfall(bottleneck="the limits leave stations unserved", sites=left_out)
    if not len(growth.problem.stations):
        return Shortfall(bottleneck="no station can be joined to a gateway", sites=())
    target_gbps = growth.settings.target_rate_gbps or 0.0
    found = find_bottleneck(growth.designer, growth.limiting(best.design), target_gbps)
    rows: tuple[int, ...]
    if best.design.rate_gbps >= _MET * target_gbps:
        cause, rows = "the schedule loses too much, to interference or its settings, near", ()
    elif found.full_fibre:
        cause, rows = "the fibre is full at", found.full_fibre
    elif found.busy:
        cause, rows = "no airtime is left at", found.busy
    else:
        cause, rows = "the routes are full that lead to", ()
    named = names(rows or found.starved)
    limited = any(not growth.fits(d) and d.rate_gbps > best.design.rate_gbps for d in growth.curve)
    limits = "; a higher design.max_relays or design.budget would buy more" if limited else ""
    return Shortfall(
        bottleneck=f"{cause} {', '.join(named)}{limits}",
        sites=named,
        gateway_at=None if found.gateway_at is None else sites.ids[found.gateway_at],
        closed_share=round(found.closed_share, 6),
        rate_with_gateway_gbps=round(found.rate_with_gateway_gbps, 6),
    )
