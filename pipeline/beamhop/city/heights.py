"""Find the columns that hold heights, read them in metres, and estimate what is missing."""

import math
import re
from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Bools, Floats
from beamhop.city.features import Features
from beamhop.city.notes import Notes
from beamhop.city.settings import BuildingSettings
from beamhop.city.text import METRES_PER, UNIT_NAMES, counted, name_key, parse_length, some
from beamhop.errors import InputError

TALLEST_M = 900.0
"""No building is taller. A greater value is a code for "no data", or a mistake."""
NEIGHBOURS = 8

_HEIGHT = (
    *("height", "buildingheight", "bldgheight", "bldheight", "measuredheight", "renderheight"),
    *("hgt", "ht", "hohe", "hoehe", "hauteur", "altura", "altezza", "hoogte"),
)
_OFTEN_IN_FEET = ("heightroof",)
_BOTTOM = ("minheight", "buildingminheight", "renderminheight", "minht", "minhgt")
_LEVELS = ("buildinglevels", "levels", "numfloors", "floors", "storeys", "stories")
_BOTTOM_LEVEL = ("buildingminlevel", "minlevel", "minfloor")
_UNIT = ("heightunit", "heightunits")
_GROUND = re.compile(r"(ground|base|terrain)(elev|z|level|alt).*|ele|elev(ation)?(m|ft)?")
_ASK_FOR_UNIT = "Say which it is: --set buildings.height_unit=ft (or m)."


@dataclass(frozen=True, eq=False)
class Heights:
    """One entry a feature."""

    bottom_m: Floats
    top_m: Floats
    """NaN where the feature gives neither a height nor levels."""
    stated: Bools
    """True where the top was given as a height."""


def read_heights(
    features: Features, settings: BuildingSettings, notes: Notes, *, crs_in_feet: bool
) -> Heights:
    """Each feature's bottom and top, from its heights or else its levels."""
    columns = _height_columns(features, settings)
    unit = settings.height_unit or _declared_unit(features)
    top_m = _lengths_m(features, columns, unit, notes, crs_in_feet=crs_in_feet)
    top_m[top_m <= 0] = np.nan
    stated = np.isfinite(top_m)

    levels = _levels(features, _LEVELS)
    if unit is None and not any(map(_unit_in_name, columns)):
        _refuse_feet_as_metres(features, columns, top_m, levels)
    top_m = np.where(stated, top_m, levels * settings.level_height_m)
    if np.isnan(top_m).all() and settings.fallback_height_m is None:
        raise InputError(
            f"{features.source}: no building has a height or a number of levels (columns: "
            f"{some(_filled_columns(features), 12) or 'none'}). Name the column with --set "
            "buildings.height_column=NAME, or assume one with --set buildings.fallback_height_m=10."
        )

    unit = unit or next(filter(None, map(_unit_in_name, columns)), None)
    bottoms = features.named(*_with_units(_BOTTOM))
    bottom_m = _lengths_m(features, bottoms, unit, notes, crs_in_feet=crs_in_feet)
    by_level = _levels(features, _BOTTOM_LEVEL) * settings.level_height_m
    bottom_m = np.nan_to_num(np.where(np.isnan(bottom_m), by_level, bottom_m)).clip(min=0)

    _warn_of_unread_columns(features, columns + bottoms, notes, any_height=bool(stated.any()))
    return Heights(bottom_m, top_m, stated)


def from_neighbours(known_xy: Floats, known_top_m: Floats, xy: Floats) -> Floats:
    """The upper quartile of the nearest known heights: too low a guess clears a blocked link."""
    from scipy.spatial import KDTree

    ranks = list(range(1, min(NEIGHBOURS, len(known_xy)) + 1))
    nearest = KDTree(known_xy).query(xy, k=ranks)[1]
    return np.asarray(np.quantile(known_top_m[nearest], 0.75, axis=1, method="higher"))


def _height_columns(features: Features, settings: BuildingSettings) -> list[str]:
    wanted = settings.height_column
    if wanted is None:
        return features.named(*_with_units(_HEIGHT + _OFTEN_IN_FEET))
    if found := [wanted] if wanted in features.attributes else features.named(name_key(wanted)):
        return found
    raise InputError(
        f'{features.source}: no column "{wanted}". '
        f"Set buildings.height_column to one of {some(_filled_columns(features), 12)}."
    )


def _lengths_m(
    features: Features, columns: list[str], unit: str | None, notes: Notes, *, crs_in_feet: bool
) -> Floats:
    """Several columns may fill each other's gaps, but must agree where they overlap."""
    merged = np.full(len(features), np.nan)
    for column in columns:
        metres = _column_m(features, column, unit, notes, crs_in_feet=crs_in_feet)
        for row in np.flatnonzero((np.abs(merged - metres) > 0.5) & (merged > 0) & (metres > 0)):
            raise InputError(
                f"{features.source}, feature {row + 1}: the columns {some(columns)} disagree. "
                "Choose one with --set buildings.height_column=NAME, or remove the others."
            )
        merged = np.where((merged > 0) | np.isnan(metres), merged, metres)
    return merged


def _column_m(
    features: Features, column: str, unit: str | None, notes: Notes, *, crs_in_feet: bool
) -> Floats:
    """A value's own unit counts first, then the column name's, then `unit`."""
    texts = features.texts(column).tolist()
    readings = {text: _readings(text) for text in dict.fromkeys(texts)}
    bare = any(own is None and value > 0 for found in readings.values() for value, own in found)
    unit = _unit_in_name(column) or unit
    if bare and unit is None:
        if crs_in_feet or name_key(column) in _OFTEN_IN_FEET:
            why = "the file's CRS is" if crs_in_feet else "columns of that name are often"
            raise InputError(
                f'{features.source}: column "{column}" has no unit, and {why} in feet. '
                + _ASK_FOR_UNIT
            )
        notes.assume(f'Column "{column}" gives no unit and is taken to be in metres.')
    elif bare:
        notes.assume(f'Column "{column}" is in {"feet" if unit == "ft" else "metres"}.')
    metres = {
        text: max((value * METRES_PER[own or unit or "m"] for value, own in found), default=np.nan)
        for text, found in readings.items()
    }
    values = np.array([metres[text] for text in texts], dtype=np.float64)
    values[values > TALLEST_M] = np.nan
    if unread := [row for row in np.flatnonzero(~(values >= 0)) if texts[row]]:
        examples = some((f'"{texts[row][:20]}" in feature {row + 1}' for row in unread), 3)
        notes.warn(
            f'Column "{column}" has {counted(len(unread), "value")} that cannot be a height, '
            f"taken as missing: {examples}."
        )
    return values


def _readings(text: str) -> list[tuple[float, str | None]]:
    """OpenStreetMap separates alternatives with semicolons."""
    return [length for length in map(parse_length, text.split(";")) if not math.isnan(length[0])]


def _levels(features: Features, keys: tuple[str, ...]) -> Floats:
    texts = features.texts(*features.named(*keys)).tolist()
    counts = {text: max((n for n, _ in _readings(text)), default=0) for text in set(texts)}
    levels = np.array([counts[text] for text in texts], dtype=np.float64)
    return np.where((levels > 0) & (levels <= 200), levels, np.nan)


def _declared_unit(features: Features) -> str | None:
    columns = features.named(*_UNIT)
    units = {UNIT_NAMES.get(text.lower()) for text in features.texts(*columns) if text}
    if len(units) > 1 or None in units:
        raise InputError(
            f'{features.source}: column "{columns[0]}" does not give one unit, m or ft, for the '
            "whole file. Convert the heights to one unit."
        )
    return units.pop() if units else None


def _refuse_feet_as_metres(
    features: Features, columns: list[str], top_m: Floats, levels: Floats
) -> None:
    storeys_m = (top_m / levels)[(levels > 1) & np.isfinite(top_m)]
    if len(storeys_m) >= 3 and (storey_m := np.median(storeys_m)) > 8:
        raise InputError(
            f'{features.source}: column "{columns[0]}" has no unit, and in metres a storey would '
            f"be {storey_m:.0f} m tall. {_ASK_FOR_UNIT}"
        )


def _warn_of_unread_columns(
    features: Features, read: list[str], notes: Notes, *, any_height: bool
) -> None:
    for column in _filled_columns(features):
        key = name_key(column)
        if column in read or key in (*_UNIT, "roofheight"):
            continue
        if _GROUND.fullmatch(key):
            if len(set(features.texts(column)) - {""}) > 1:
                notes.warn(
                    f'The ground is taken as flat: column "{column}" is not used. '
                    "A hill can block a link that is shown as clear."
                )
        elif not any_height and re.search("height|hgt", key):
            notes.warn(
                f'Column "{column}" is not used. If it holds heights above the ground, '
                f"add --set buildings.height_column={column}."
            )


def _filled_columns(features: Features) -> list[str]:
    return [column for column, values in features.attributes.items() if values.notna().any()]


def _with_units(keys: tuple[str, ...]) -> list[str]:
    return [key + unit for key in keys for unit in (*UNIT_NAMES, "")]


def _unit_in_name(column: str) -> str | None:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", column)
    if len(words) > 1 and words[-1].lower() in UNIT_NAMES:
        return UNIT_NAMES[words[-1].lower()]
    key = name_key(column)
    stems = (*_HEIGHT, *_OFTEN_IN_FEET, *_BOTTOM)
    return next((unit for end, unit in UNIT_NAMES.items() if key in [s + end for s in stems]), None)
