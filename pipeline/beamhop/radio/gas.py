"""Absorption by oxygen and water vapour, line by line (ITU-R P.676-12, annex 1)."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError
from beamhop.radio.itu_tables import OXYGEN_LINES, WATER_LINES

_DRY_HPA = 1013.25
_KELVIN = 288.15
_VAPOUR_HPA = 7.5 * _KELVIN / 216.7
_THETA = 300 / _KELVIN


def gas_db_per_km(frequency_ghz: float) -> float:
    """The loss at sea level, at 15 °C and 7.5 g/m³ of water vapour (eq. 1 and 2).

    >>> round(gas_db_per_km(60), 2)
    14.78
    """
    if not 1 <= frequency_ghz <= 1000:
        raise InputError(
            f"ITU-R P.676 gives the gas loss from 1 to 1000 GHz, not at {frequency_ghz:g} GHz. "
            "Check frequency_ghz, or give absorption_db_per_km."
        )
    parts = (_oxygen, _water, _dry_continuum)
    return 0.1820 * frequency_ghz * sum(part(frequency_ghz) for part in parts)


def _oxygen(ghz: float) -> float:
    line_ghz, a1, a2, a3, a4, a5, a6 = np.array(OXYGEN_LINES).T
    strength = a1 * 1e-7 * _DRY_HPA * _THETA**3 * np.exp(a2 * (1 - _THETA))
    width = a3 * 1e-4 * (_DRY_HPA * _THETA ** (0.8 - a4) + 1.1 * _VAPOUR_HPA * _THETA)
    width = np.sqrt(width**2 + 2.25e-6)
    overlap = (a5 + a6 * _THETA) * 1e-4 * (_DRY_HPA + _VAPOUR_HPA) * _THETA**0.8
    return float(strength @ _shape(ghz, line_ghz, width, overlap))


def _water(ghz: float) -> float:
    line_ghz, b1, b2, b3, b4, b5, b6 = np.array(WATER_LINES).T
    strength = b1 * 0.1 * _VAPOUR_HPA * _THETA**3.5 * np.exp(b2 * (1 - _THETA))
    width = b3 * 1e-4 * (_DRY_HPA * _THETA**b4 + b5 * _VAPOUR_HPA * _THETA**b6)
    width = 0.535 * width + np.sqrt(0.217 * width**2 + 2.1316e-12 * line_ghz**2 / _THETA)
    return float(strength @ _shape(ghz, line_ghz, width, 0.0))


def _shape(ghz: float, line_ghz: Floats, width: Floats, overlap: Floats | float) -> Floats:
    """Eq. 5."""
    gaps = np.array([line_ghz - ghz, line_ghz + ghz])
    wings = (width - overlap * gaps) / (gaps**2 + width**2)
    return np.asarray(ghz / line_ghz * wings.sum(axis=0))


def _dry_continuum(ghz: float) -> float:
    """Eq. 8 and 9."""
    width = 5.6e-4 * (_DRY_HPA + _VAPOUR_HPA) * _THETA**0.8
    debye = 6.14e-5 / (width * (1 + (ghz / width) ** 2))
    nitrogen = 1.4e-12 * _DRY_HPA * _THETA**1.5 / (1 + 1.9e-5 * ghz**1.5)
    return float(ghz * _DRY_HPA * _THETA**2 * (debye + nitrogen))
