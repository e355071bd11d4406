"""Whatever a file names, a server on this computer hears nothing."""

import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import rasterio

from runtime.errors import InputError
from runtime.terrain.formats.offline import offline
from runtime.terrain.raster import Unusable


@pytest.fixture
def server(monkeypatch):
    """Its address, and the requests that it got."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def log_message(self, *_):
            heard.append(self.path)

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}", heard
        listening.shutdown()


def vrt(source):
    return (
        '<VRTDataset rasterXSize="40" rasterYSize="30"><SRS>EPSG:32612</SRS>'
        '<GeoTransform>400000,30,0,4800000,0,-30</GeoTransform><VRTRasterBand dataType="Float64" band="1">'
        f'<SimpleSource><SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )


def test_only_local_references_are_followed(tmp_path, geotiff, plane, assert_plane, server):
    url, heard = server
    (tmp_path / "vsingh").mkdir()  # a name that begins like GDAL's own
    files = {
        "inner.vrt": vrt(geotiff(plane[1], name="vsingh/made.tif")),
        "outer.vrt": vrt("inner.vrt"),
        "plain.vrt": vrt(f"{url}/a.tif"),
        "curl.vrt": vrt(f"/vsicurl/{url}/a.tif"),
        "opendap.vrt": vrt(f'NETCDF:"{url}/a.nc":z'),
        "nested.vrt": vrt("curl.vrt"),
        "disguised.tif": vrt(f"{url}/a.tif").replace("SourceFilename", "SOURCEFILENAME"),
        "service.xml": f'<GDAL_WMS><Service name="TiledWMS"><ServerUrl>{url}/</ServerUrl></Service></GDAL_WMS>',
        "served.vrt": vrt("service.xml"),
        "lost.vrt": vrt("gone.tif"),
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    assert_plane(tmp_path / "outer.vrt")
    for name in list(files)[2:]:
        with pytest.raises(InputError, match="Only local files are read: download"):
            assert_plane(tmp_path / name)
    for name in (f"{url}/a.tif", f"/vsicurl/{url}/a.tif"):
        with pytest.raises(InputError, match="nothing is downloaded"):
            assert_plane(name)
    (tmp_path / "loop.vrt").write_text(vrt("loop.vrt"))
    with pytest.raises(InputError, match="itself"):
        assert_plane(tmp_path / "loop.vrt")
    assert not heard


@pytest.mark.parametrize("suffix", [".ovr", ".msk", ".aux.xml"])
def test_nor_do_sidecars_lead_elsewhere(tmp_path, geotiff, plane, assert_plane, server, suffix):
    url, heard = server
    item = (
        f'<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}/a.tif</MDI></Metadata></PAMDataset>'
    )
    path = geotiff(plane[1])
    (tmp_path / f"made.tif{suffix}").write_text(item if "xml" in suffix else vrt(f"{url}/a.tif"))
    with pytest.raises(InputError, match="Only local files"):
        assert_plane(path)
    assert not heard


@pytest.mark.parametrize("prefix", ["/vsicurl/", ""])
def test_gdal_itself_is_cut_off(tmp_path, server, prefix):
    url, heard = server
    (tmp_path / "a.vrt").write_text(vrt(f"{prefix}{url}/a.tif").replace('VRT="1"', 'VRT="0"'))
    with pytest.raises(Unusable), offline(), rasterio.open(tmp_path / "a.vrt") as file:
        file.read()
    assert not heard
    (tmp_path / "b.vrt").write_text((tmp_path / "a.vrt").read_text().replace("a.tif", "b.tif"))
    with pytest.raises(rasterio.errors.RasterioError), rasterio.open(tmp_path / "b.vrt") as file:
        file.read()
    assert heard
