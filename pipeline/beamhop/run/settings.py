"""The one schema of all settings."""

from typing import Literal

from beamhop.city.settings import BuildingSettings
from beamhop.design.settings import DesignSettings, SiteSettings
from beamhop.radio.settings import RadioSettings
from beamhop.schedule.delivery.settings import DeliverySettings
from beamhop.schedule.rates.settings import RateSettings
from beamhop.section import Section


class ScheduleSettings(RateSettings):
    """How the mesh shares its airtime."""

    interference: Literal["pairwise", "none"] = "pairwise"
    """pairwise keeps links that disturb each other out of one slot; none ignores them."""

    duplex: Literal["half", "full"] = "half"
    """full lets a site with several RF chains send while it receives, cancelling its own signal."""


class Settings(Section):
    """Everything that decides a plan."""

    buildings: BuildingSettings = BuildingSettings()
    sites: SiteSettings = SiteSettings()
    radio: RadioSettings = RadioSettings()
    design: DesignSettings = DesignSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    delivery: DeliverySettings = DeliverySettings()
