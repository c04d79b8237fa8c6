"""Which radio to plan with."""

from typing import Literal

from pydantic import Field

from beamhop.radio.profile import PROFILES, Radio
from beamhop.section import Section


class RadioSettings(Section):
    """The radio: a profile, and the values to change in it."""

    profile: Literal["60ghz", "hu-blough"] = "60ghz"
    """60ghz is an 802.11ad radio at 40 dBm EIRP; hu-blough is table I of that paper."""
    range_m: float | None = Field(default=None, gt=0, le=5000, examples=[300])
    """The longest link. Unset, this and the keys below come from the profile."""
    max_tilt_deg: float | None = Field(default=None, gt=0, le=90, examples=[45])
    """How far above or below the horizontal an antenna can point."""
    fresnel_clearance: float | None = Field(default=None, ge=0, le=1, examples=[0.6])
    """The share of the first Fresnel zone's radius that must be clear. 0 is the bare ray."""
    beamwidth_deg: float | None = Field(default=None, gt=0, le=180, examples=[8])
    """The full angle of the cone within which links interfere."""
    antenna: Literal["flat-top", "array"] | None = Field(default=None, examples=["flat-top"])
    """The pattern for SINR: that cone with even side lobes, or a row of 32 elements."""
    side_lobe_db: float | None = Field(default=None, ge=0, le=200, examples=[30])
    """How far below its peak the antenna's gain falls, at most."""
    noise_figure_db: float | None = Field(default=None, ge=0, le=30, examples=[10])
    """The receiver's own noise. An MCS table's sensitivities already include it."""
    gateway_rf_chains: int | None = Field(default=None, ge=1, le=64, examples=[4])
    """How many links a gateway can use at once."""
    station_rf_chains: int | None = Field(default=None, ge=1, le=64, examples=[1])
    """How many links a station can use at once."""

    def resolve(self) -> Radio:
        """The profile with the changes made."""
        changes = self.model_dump(exclude={"profile"}, exclude_none=True)
        return PROFILES[self.profile].model_copy(update=changes)
