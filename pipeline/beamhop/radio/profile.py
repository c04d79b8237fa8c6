"""A radio: what it sends, how it listens, and how far it may reach."""

from typing import Annotated, Literal

from pydantic import Field

from beamhop.section import Section

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Mcs(Section):
    """One modulation and coding scheme."""

    rate_gbps: Positive
    sensitivity_dbm: float


class Radio(Section):
    """Both ends of every link use the same radio."""

    name: str
    frequency_ghz: Positive
    bandwidth_ghz: Positive
    tx_power_dbm: float
    antenna_gain_dbi: float
    beamwidth_deg: Annotated[float, Field(gt=0, le=360)]
    """The full angle of the antenna's cone."""
    antenna: Literal["flat-top", "array"] = "flat-top"
    """The pattern that sets interference under SINR. Both peak at `antenna_gain_dbi`."""
    side_lobe_db: NonNegative = 30.0
    """How far the pattern's floor lies below its peak."""
    noise_figure_db: NonNegative = 0.0
    """The receiver's own noise, where `margin_db` does not cover it."""
    absorption_db_per_km: NonNegative
    margin_db: NonNegative
    margin_db_per_km: NonNegative
    """Set aside for rain."""
    mcs: tuple[Mcs, ...] = ()
    """The rates on offer. With none, the rate is Shannon's."""
    max_snr_db: float = 50.0
    """Where Shannon's rate stops growing."""
    range_m: Positive
    max_tilt_deg: Annotated[float, Field(gt=0, le=90)]
    fresnel_clearance: Annotated[float, Field(ge=0, le=1)] = 0.6
    """The share of the first Fresnel zone's radius that must be clear. 0 is the bare ray."""
    gateway_rf_chains: Annotated[int, Field(ge=1)]
    station_rf_chains: Annotated[int, Field(ge=1)]


_SINGLE_CARRIER_802_11AD = tuple(
    Mcs(rate_gbps=rate_mbps / 1000, sensitivity_dbm=sensitivity_dbm)
    for rate_mbps, sensitivity_dbm in zip(
        (385, 770, 962.5, 1155, 1251.25, 1540, 1925, 2310, 2502.5, 3080, 3850, 4620),
        (-68, -66, -65, -64, -62, -63, -62, -61, -59, -55, -54, -53),
        strict=True,
    )
)

PROFILES = {
    radio.name: radio
    for radio in (
        # 40 dBm of EIRP, the usual licence-exempt cap. The gas loss is ITU-R P.676's at sea level.
        Radio(
            name="60ghz",
            frequency_ghz=60,
            bandwidth_ghz=2.16,
            tx_power_dbm=12,
            antenna_gain_dbi=28,
            beamwidth_deg=8,
            noise_figure_db=10,  # as 802.11ad's sensitivities assume
            absorption_db_per_km=14.78,
            margin_db=3,
            margin_db_per_km=10,
            mcs=_SINGLE_CARRIER_802_11AD,
            range_m=300,
            max_tilt_deg=45,
            gateway_rf_chains=4,
            station_rf_chains=1,
        ),
        # Hu and Blough, table I and section IV-C.
        Radio(
            name="hu-blough",
            frequency_ghz=60,
            bandwidth_ghz=2.16,
            tx_power_dbm=30,
            antenna_gain_dbi=21.87,
            beamwidth_deg=16,
            absorption_db_per_km=16,
            margin_db=10,
            margin_db_per_km=10,
            range_m=300,
            max_tilt_deg=90,
            fresnel_clearance=0,
            gateway_rf_chains=1,
            station_rf_chains=1,
        ),
    )
}
