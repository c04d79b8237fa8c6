"""The stages, from buildings to a plan."""

from beamhop.city.load import load_city
from beamhop.city.model import City
from beamhop.city.sites import Sites
from beamhop.city.text import counted
from beamhop.design.cells import check_demands, split_cells
from beamhop.design.failures import single_failures
from beamhop.design.outcome import design_and_schedule
from beamhop.design.scheduling import ScheduledMesh
from beamhop.design.sites.place import place_sites
from beamhop.errors import InputError
from beamhop.radio.profile import Radio
from beamhop.report.deliveries import Delivery, Unscheduled
from beamhop.report.plan import Plan, rate_text
from beamhop.run.deliveries import deliver
from beamhop.run.settings import Settings
from beamhop.run.tasks import Progress, compute, dask_spread, task
from beamhop.sight.graph import SightGraph
from beamhop.sight.tiles import join_tiles, split_links, trace_links


def plan_city(settings: Settings, *, progress: Progress | None = None) -> Plan:
    """Run every stage. The graph is computed in parts, since tiles and cells are found en route."""
    radio = settings.radio.resolve()

    reading = task("Reading buildings", load_city, settings.buildings)
    placing = task("Placing sites", place_sites, reading, radio, settings.sites, settings.design)
    city, sites = compute(reading, placing, progress=progress)
    check_demands(sites, settings.delivery)

    sight = trace_sight(city, sites, radio, progress=progress)

    spread = dask_spread(progress)
    if progress:
        progress("Designing and scheduling", 0, 1)
    choices = settings.design, settings.schedule
    designed = design_and_schedule(city, sites, sight, radio, *choices, spread=spread)
    scheduled = designed.scheduled
    _check_starved(scheduled)
    mesh, schedule = scheduled.mesh, scheduled.schedule

    downlink_gbps = {
        link: gbps - schedule.uplink_loads_gbps.get(link, 0.0)
        for link, gbps in schedule.link_loads_gbps.items()
    }
    cells = split_cells(mesh, downlink_gbps, settings.delivery)
    failures = single_failures(scheduled, spread=spread)
    method = settings.delivery.method
    outcomes = spread("Scheduling deliveries", deliver, [(cell, method) for cell in cells])
    unscheduled = tuple(outcome for outcome in outcomes if isinstance(outcome, Unscheduled))
    warnings = (
        *city.record.warnings,
        *sites.warnings,
        *mesh.warnings,
        *_loss_warnings(scheduled),
        *(f"Cell {u.cell.gateway} has no delivery schedule: {u.reason}" for u in unscheduled),
    )
    return Plan(
        city=city,
        radio=radio,
        mesh=mesh,
        schedule=schedule,
        deliveries=tuple(outcome for outcome in outcomes if isinstance(outcome, Delivery)),
        settings=settings.model_dump(mode="json"),
        warnings=warnings,
        survival=scheduled.survival,
        unscheduled=unscheduled,
        design=designed.account,
        failures=failures,
    )


def trace_sight(
    city: City, sites: Sites, radio: Radio, *, progress: Progress | None = None
) -> SightGraph:
    """Which sites see which within the radio's range, traced tile by tile in parallel.

    A pair that the radio can tilt to must also have its `fresnel_clearance`.
    """
    calls = [(tile, radio) for tile in split_links(city, sites.xyz, radio)]
    edges = dask_spread(progress)("Tracing sight lines", trace_links, calls)
    return join_tiles(sites.xyz, radio.range_m, edges)


def _check_starved(scheduled: ScheduledMesh) -> None:
    schedule = scheduled.schedule
    if starved := [station for station, routes in schedule.routes.items() if not routes]:
        raise InputError(
            f"the schedule leaves {counted(len(starved), 'station')} with nothing, such as "
            f"{starved[0]}. A plan needs a rate for each: raise schedule.frame_slots if it is set, "
            "or use the schedule.goal max-min."
        )


def _loss_warnings(scheduled: ScheduledMesh) -> tuple[str, ...]:
    scheduled_gbps, surviving_gbps = scheduled.schedule.min_rate_gbps, scheduled.survival.rate_gbps
    if surviving_gbps >= scheduled_gbps:
        return ()
    return (
        f"Only {rate_text(surviving_gbps)} of the {rate_text(scheduled_gbps)} scheduled for each "
        "station survives the summed interference of all links. For a rate that holds, plan with "
        "schedule.interference=sinr.",
    )
