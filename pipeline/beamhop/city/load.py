"""From a buildings file to a city of prisms, with a record of every choice made on the way."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from beamhop.arrays import Bools, Floats, Ints, Objects
from beamhop.city.crs import crs_name, crs_title, in_feet
from beamhop.city.demo import demo_city
from beamhop.city.features import Features, read_features
from beamhop.city.footprints import polygons_in, read_footprints
from beamhop.city.heights import from_neighbours, read_heights
from beamhop.city.model import City, ImportRecord
from beamhop.city.notes import Notes
from beamhop.city.parts import Prism, find_outlines, remainder
from beamhop.city.settings import DEMO, BuildingSettings
from beamhop.city.text import counted, local_file, name_key, some
from beamhop.errors import InputError

OPENSTREETMAP_CREDIT = "© OpenStreetMap contributors, ODbL"

_ID = ("osmid", "osmwayid", "id", "buildingid", "bin", "fid", "objectid")
_PARENT_ID = ("rootid", "parentid", "buildingid")
_OPENSTREETMAP = ("osmid", "osmwayid", "osmtype", "othertags")
_YES = ("true", "yes", "1")


def load_city(source: str | Path | BuildingSettings) -> City:
    """Read a buildings file, or make the generated city for "demo".

    `city.record` says what was read, assumed, repaired and dropped. A file that could be read in
    more than one way raises `InputError`, which names the setting that decides.
    """
    settings = (
        source if isinstance(source, BuildingSettings) else BuildingSettings(file=str(source))
    )
    if settings.file == DEMO:
        return demo_city()
    file = local_file(settings.file)
    features = read_features(file, settings.layer)
    notes = Notes(warnings=list(features.warnings))
    notes.count("features", len(features))
    city = _build(features, settings, notes)
    notes.count("buildings", len(set(city.building_ids)))
    notes.count("prisms", len(city))
    notes.count("estimated_prisms", city.estimated.sum())
    with file.open("rb") as stream:
        sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
    record = ImportRecord(
        source=str(file),
        sha256=sha256,
        credit=_credit(features) if settings.credit is None else settings.credit,
        counts=notes.counts,
        assumptions=tuple(notes.assumptions),
        warnings=tuple(notes.warnings),
    )
    return replace(city, record=record)


def _build(features: Features, settings: BuildingSettings, notes: Notes) -> City:
    underground = _underground(features)
    if underground[polygons_in(features.geometries)[1]].all():
        raise InputError(
            f"{features.source}: no building polygons above the ground among its "
            f"{counted(len(features), 'feature')}. Give a file of building footprints."
        )
    source_crs = _source_crs(features, settings)
    footprints, rows, crs = read_footprints(features, source_crs, notes)
    if crs != source_crs:
        notes.assume(f"Coordinates in {crs_title(source_crs)} are projected to {crs_title(crs)}.")
    notes.count("dropped_underground", underground.sum())
    footprints, rows = footprints[~underground[rows]], rows[~underground[rows]]

    heights = read_heights(features, settings, notes, crs_in_feet=in_feet(source_crs))
    ids, parent_ids, is_part = _ids(features)[rows], *_parts(features, rows)
    outlines = find_outlines(footprints, is_part, ids, parent_ids)
    notes.count("parts", len(np.unique(rows[is_part])))
    city = City(
        crs=crs,
        source_crs=source_crs,
        footprints=footprints,
        bottom_m=heights.bottom_m[rows],
        top_m=heights.top_m[rows],
        building_ids=np.select([outlines >= 0, parent_ids != ""], [ids[outlines], parent_ids], ids),
        estimated=~heights.stated[rows],
    )
    has_height = np.isfinite(city.top_m)
    city = _estimate_heights(city, outlines, settings, notes)
    city = _replace_outlines(city, outlines, has_height, notes)
    if city.estimated.mean() > 0.5:
        notes.warn(
            f"{city.estimated.mean():.0%} of the heights are estimates. "
            "Survey every link before building it."
        )
    return city


def _source_crs(features: Features, settings: BuildingSettings) -> str:
    if settings.crs is not None:
        return crs_name(settings.crs, "buildings.crs")
    if features.crs is None:
        raise InputError(
            f"{features.source}: the file does not state its CRS (a Shapefile does so in its .prj "
            "file). Name it: --set buildings.crs=EPSG:CODE."
        )
    return crs_name(features.crs, features.source)


def _estimate_heights(city: City, outlines: Ints, settings: BuildingSettings, notes: Notes) -> City:
    """A part with no height takes its outline's, and a building its neighbours'."""
    top_m = np.where(np.isnan(city.top_m) & (outlines >= 0), city.top_m[outlines], city.top_m)
    missing = np.isnan(top_m)
    if settings.fallback_height_m is not None:
        top_m[missing] = settings.fallback_height_m
        basis = f"are taken to be {settings.fallback_height_m:g} m tall"
    else:
        top_m[missing] = _heights_nearby(city, missing)
        basis = "take the upper quartile of their neighbours' heights"

    by_level = city.estimated & np.isfinite(city.top_m)
    if notes.count("heights_from_levels", by_level.sum()):
        notes.assume(f"Where only levels are given, each is {settings.level_height_m:g} m tall.")
    guessed = np.isnan(city.top_m)
    guessed[outlines[outlines >= 0]] = False
    if notes.count("heights_missing", guessed.sum()):
        notes.assume(f"Buildings with no height or levels {basis}.")
        notes.warn(
            f"The height of {counted(int(guessed.sum()), 'footprint')} is missing and was "
            f"estimated (building {some(dict.fromkeys(city.building_ids[guessed]), 3)})."
        )

    inverted = top_m <= city.bottom_m
    if (stated := inverted & ~city.estimated).any():
        notes.warn(
            f"min_height is not below the height of {counted(int(stated.sum()), 'footprint')}, "
            "taken to be one level thick (building "
            f"{some(dict.fromkeys(city.building_ids[stated]), 3)})."
        )
    top_m[inverted] = city.bottom_m[inverted] + settings.level_height_m
    return replace(city, top_m=top_m, estimated=city.estimated | inverted)


def _heights_nearby(city: City, missing: Bools) -> Floats:
    """Each neighbour counts once, by its largest prism, however many parts it has."""
    if not missing.any():
        return np.empty(0)
    known = np.flatnonzero(np.isfinite(city.top_m))
    if len(known) == 0:
        raise InputError(
            "No building that was kept has a height. "
            "Assume one with --set buildings.fallback_height_m=10."
        )
    known = known[np.argsort(-shapely.area(city.footprints[known]), kind="stable")]
    known = known[np.unique(city.building_ids[known].astype(str), return_index=True)[1]]
    xy = shapely.get_coordinates(shapely.centroid(city.footprints))
    return from_neighbours(xy[known], city.top_m[known], xy[missing])


def _replace_outlines(city: City, outlines: Ints, has_height: Bools, notes: Notes) -> City:
    parts_of: dict[int, list[int]] = {}
    for part in np.flatnonzero(outlines >= 0):
        parts_of.setdefault(int(outlines[part]), []).append(int(part))
    columns = (city.footprints, city.bottom_m, city.top_m, city.estimated)
    prisms: list[Prism] = []
    rows: list[int] = []
    for row, prism in enumerate(map(Prism._make, zip(*columns, strict=True))):
        pieces = [prism]
        if parts := parts_of.get(row):
            footprints = city.footprints[parts]
            bottom_m, top_m = city.bottom_m[parts], city.top_m[parts]
            pieces = remainder(prism, footprints, bottom_m, top_m, has_height=has_height[row])
        prisms += pieces
        rows += [row] * len(pieces)

    kept = len(parts_of.keys() & set(rows))
    notes.count("outlines_replaced", len(parts_of) - kept)
    if notes.count("outlines_partly_replaced", kept):
        notes.assume("What an outline's parts leave uncovered or unsupported stays solid.")
    return replace(
        city,
        footprints=np.array([prism.footprint for prism in prisms], dtype=object),
        bottom_m=np.array([prism.bottom_m for prism in prisms]),
        top_m=np.array([prism.top_m for prism in prisms]),
        building_ids=city.building_ids[rows],
        estimated=np.array([prism.estimated for prism in prisms]),
    )


def _ids(features: Features) -> Objects:
    """The file's own ids, or else each feature's number."""
    ids = features.texts(*features.named(*_ID))
    prefix = "feature-" if (ids != "").any() else ""
    ids[ids == ""] = [f"{prefix}{row + 1}" for row in np.flatnonzero(ids == "")]
    return ids


def _parts(features: Features, rows: Ints) -> tuple[Objects, Bools]:
    """For each of `rows`, the id of the outline that it names, and whether it is a part."""
    kinds = _lower(features, "kind", "type")
    is_part = np.isin(kinds, ["building_part", "building:part", "building part", "part"])
    is_part |= ~np.isin(_lower(features, "buildingpart"), ["", "no", "false", "0"])
    parent_ids = np.where(is_part, features.texts(*features.named(*_PARENT_ID)), "")
    return parent_ids[rows], is_part[rows]


def _underground(features: Features) -> Bools:
    flagged = np.isin(_lower(features, "isunderground"), _YES)
    return np.asarray(flagged | (_lower(features, "location") == "underground"))


def _lower(features: Features, *keys: str) -> Objects:
    return np.array([text.lower() for text in features.texts(*features.named(*keys))], dtype=object)


def _credit(features: Features) -> str:
    """OpenStreetMap's, where its ids, its tags or Overture's list of sources give it away."""
    evident = (
        any(name_key(c) in _OPENSTREETMAP or c.startswith("building:") for c in features.attributes)
        or any(re.match(r"(way|relation)/\d", id_) for id_ in _lower(features, "id"))
        or any("openstreetmap" in text for text in _lower(features, "sources", "source"))
    )
    return OPENSTREETMAP_CREDIT if evident else ""
