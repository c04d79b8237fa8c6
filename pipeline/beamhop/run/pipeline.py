"""The stages, from buildings to a plan."""

from dataclasses import replace

from beamhop.city.load import load_city
from beamhop.city.model import City
from beamhop.city.sites import Sites
from beamhop.city.text import counted
from beamhop.design.build import design_mesh
from beamhop.design.cells import Cell, split_cells
from beamhop.design.mesh import Mesh
from beamhop.design.sites.place import place_sites
from beamhop.errors import InputError
from beamhop.radio.profile import Radio
from beamhop.report.plan import Plan
from beamhop.run.settings import ScheduleSettings, Settings
from beamhop.run.tasks import Progress, compute, task
from beamhop.schedule.delivery.result import DeliverySchedule
from beamhop.schedule.delivery.solve import schedule_delivery
from beamhop.schedule.rates.result import RateSchedule
from beamhop.schedule.rates.solve import schedule_rates
from beamhop.sight.graph import SightGraph
from beamhop.sight.tiles import join_tiles, split_tiles, trace_tile


def plan_city(settings: Settings, *, progress: Progress | None = None) -> Plan:
    """Run every stage. The graph is computed in parts, since tiles and cells are found en route."""
    radio = settings.radio.resolve()

    reading = task("Reading buildings", load_city, settings.buildings)
    placing = task("Placing sites", place_sites, reading, radio, settings.sites)
    city, sites = compute(reading, placing, progress=progress)

    sight = trace_sight(city, sites, radio, progress=progress)

    designing = task(
        "Designing the mesh",
        design_mesh,
        city,
        sites,
        sight,
        radio,
        settings.design,
        settings.schedule.duplex,
    )
    scheduling = task("Scheduling rates", _schedule_mesh, designing, settings.schedule)
    ((mesh, schedule),) = compute(scheduling, progress=progress)

    cells = split_cells(mesh, schedule.link_loads_gbps, settings.delivery)
    deliveries = compute(
        *(task("Scheduling deliveries", _schedule_cell, cell) for cell in cells), progress=progress
    )
    return Plan(
        city=city,
        radio=radio,
        mesh=mesh,
        schedule=schedule,
        deliveries=deliveries,
        settings=settings.model_dump(mode="json"),
        warnings=city.record.warnings + sites.warnings,
    )


def trace_sight(
    city: City, sites: Sites, radio: Radio, *, progress: Progress | None = None
) -> SightGraph:
    """Which sites see which within the radio's range, traced tile by tile in parallel."""
    tiles = split_tiles(city, sites.xyz, radio.range_m)
    edges = compute(*(task("Tracing sight lines", trace_tile, t) for t in tiles), progress=progress)
    return join_tiles(sites.xyz, radio.range_m, edges)


def _schedule_mesh(mesh: Mesh, settings: ScheduleSettings) -> tuple[Mesh, RateSchedule]:
    """The schedule, and the mesh without the links that it leaves idle."""
    if settings.interference == "none":
        mesh = replace(mesh, conflicts=())
    schedule = schedule_rates(mesh.network(), settings)
    if starved := [station for station, routes in schedule.routes.items() if not routes]:
        raise InputError(
            f"the schedule leaves {counted(len(starved), 'station')} with nothing, such as "
            f"{starved[0]}. A plan needs a rate for each: raise schedule.frame_slots if it is set, "
            "or use the schedule.goal max-min."
        )
    return mesh.keeping({link for slot in schedule.slots for link in slot.links}), schedule


def _schedule_cell(cell: Cell) -> tuple[Cell, DeliverySchedule]:
    return cell, schedule_delivery(cell.network, method="resched")
