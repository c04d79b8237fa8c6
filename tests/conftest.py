import os
import shutil
import socket

import pytest
from hypothesis import settings

from support import SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def _give_up(reason):
    """Skip a test that lacks what it needs, but fail it under CI."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not SHARED.is_dir():
        _give_up("the reference data is not at ../shared")


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        _give_up("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(autouse=True, scope="session")
def _no_public_servers(tmp_path_factory):
    """Downloads, also in subprocesses, go to a loopback port that is held and never listens."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        patch.setenv("BEAMHOP_OVERPASS_URL", f"{url}/api/interpreter")
        patch.setenv("BEAMHOP_NOMINATIM_URL", f"{url}/search")
        patch.setenv("BEAMHOP_GEODATA", str(tmp_path_factory.mktemp("geodata")))
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        yield


@pytest.fixture(autouse=True, scope="session")
def _no_stage_cache(tmp_path_factory):
    """Off, so that a test that plans twice computes twice. Compiled kernels stay cached."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BEAMHOP_CACHE", str(tmp_path_factory.mktemp("stages")))
        patch.setenv("BEAMHOP_CACHE_GB", "0")
        yield
