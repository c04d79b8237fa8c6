"""The link budget, from length to capacity (Hu and Blough, eq. 1 to 3)."""

import numpy as np
from numpy.typing import ArrayLike

from beamhop.arrays import Floats
from beamhop.radio.profile import Radio

LIGHT_SPEED_M_PER_S = 299_792_458.0
THERMAL_NOISE_DBM_PER_HZ = -174.0


def received_dbm(radio: Radio, length_m: ArrayLike) -> Floats:
    """Friis's received level between aligned antennas, less absorption and the margins."""
    wavelength_m = LIGHT_SPEED_M_PER_S / (radio.frequency_ghz * 1e9)
    metres = np.maximum(np.asarray(length_m, dtype=np.float64), wavelength_m)
    loss_db = (
        20 * np.log10(4 * np.pi * metres / wavelength_m)
        + (radio.absorption_db_per_km + radio.margin_db_per_km) * metres / 1000
        + radio.margin_db
    )
    return np.asarray(radio.tx_power_dbm + 2 * radio.antenna_gain_dbi - loss_db)


def noise_dbm(radio: Radio) -> float:
    """Thermal noise over the channel. The margin covers the receiver's own noise."""
    return THERMAL_NOISE_DBM_PER_HZ + 10 * float(np.log10(radio.bandwidth_ghz * 1e9))


def capacity_gbps(radio: Radio, length_m: ArrayLike) -> Floats:
    """The rate of an undisturbed link. It never rises with length, and ignores `range_m`.

    >>> from beamhop.radio.profile import PROFILES
    >>> capacity_gbps(PROFILES["hu-blough"], [19, 600]).round(1).tolist()
    [35.9, 4.6]
    """
    level_dbm = received_dbm(radio, length_m)
    if not radio.mcs:
        snr_db = np.minimum(level_dbm - noise_dbm(radio), radio.max_snr_db)
        return np.asarray(radio.bandwidth_ghz * np.log2(1 + 10 ** (snr_db / 10)))
    # A table need not be monotonic: in 802.11ad, MCS 5 needs more signal than MCS 6.
    table = sorted(radio.mcs, key=lambda mcs: mcs.sensitivity_dbm)
    best_gbps = np.maximum.accumulate([0.0, *(mcs.rate_gbps for mcs in table)])
    heard = np.searchsorted([mcs.sensitivity_dbm for mcs in table], level_dbm, side="right")
    return np.asarray(best_gbps[heard])
