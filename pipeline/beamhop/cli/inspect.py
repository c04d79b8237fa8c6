"""`beamhop inspect`: what was read from a buildings file."""

import json

from beamhop.cli.common import CityArgument, JsonOption, SetOption, warn


def inspect(city: CityArgument, as_json: JsonOption = False, overrides: SetOption = None) -> None:
    """Say what was read, assumed, repaired and dropped."""
    from beamhop.city.describe import city_facts, describe_city
    from beamhop.city.load import load_city
    from beamhop.run.workflow import load_settings

    buildings = load_city(load_settings(city, overrides).buildings)
    print(json.dumps(city_facts(buildings), indent=2) if as_json else describe_city(buildings))
    warn(buildings.record.warnings)
