"""How much weather a link can take before it must slow down."""

from dataclasses import dataclass

from beamhop.radio.budget import clear_sky, noise_dbm, received_dbm
from beamhop.radio.profile import Radio


@dataclass(frozen=True)
class Headroom:
    """What keeps an undisturbed link at its planned capacity."""

    mcs: str | None
    """The scheme that gives that capacity. Shannon's rate has none."""
    fade_margin_db: float
    """How far the clear-sky level may fall before that capacity is lost."""
    availability: float | None
    """The percentage of the year in which rain takes less. None without a rain rate."""


def link_headroom(radio: Radio, length_m: float) -> Headroom | None:
    """The headroom of a link of this length; None if it carries nothing."""
    level_dbm = float(received_dbm(radio, length_m))
    name, needed_dbm = None, min(level_dbm, noise_dbm(radio) + radio.max_snr_db)
    if radio.mcs:
        usable = [(n, m) for n, m in enumerate(radio.mcs, 1) if m.sensitivity_dbm <= level_dbm]
        if not usable:
            return None
        row, best = max(usable, key=lambda pair: (pair[1].rate_gbps, -pair[1].sensitivity_dbm))
        name, needed_dbm = best.name or str(row), best.sensitivity_dbm
    margin_db = float(received_dbm(clear_sky(radio), length_m)) - needed_dbm
    rain = radio.rain
    return Headroom(name, margin_db, rain.availability(length_m, margin_db) if rain else None)
