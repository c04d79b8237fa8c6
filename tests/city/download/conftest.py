import pytest

from support.servers import scripted_server


@pytest.fixture
def server(monkeypatch, tmp_path):
    with scripted_server() as server:
        monkeypatch.setenv("BEAMHOP_OVERPASS_URL", server.url)
        monkeypatch.setenv("BEAMHOP_NOMINATIM_URL", server.url)
        monkeypatch.setenv("BEAMHOP_GEODATA", str(tmp_path / "geodata"))
        yield server
