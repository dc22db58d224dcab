"""Gradients from SRTM tiles and GeoTIFF files."""

import gzip
import sys
import zipfile

import numpy as np
import pytest
import rasterio
from rasterio.warp import transform
from scipy.ndimage import gaussian_filter1d

from coastwise.errors import InputError
from coastwise.formats.readers import read_line
from coastwise.formats.terrain.rasters import read_ground
from coastwise.units import FOOT, PERMILLE
from support.files import write
from support.maps import EAST_M, Map, imported, lon_lat, said

VOID = -32768
EASTINGS = (np.arange(1201) / 1200 - 0.5) * EAST_M  # of a tile's columns


def tile(folder, heights, name="N50E011.hgt"):
    """A tile whose heights change only from west to east."""
    (folder / name).write_bytes(np.tile(np.round(heights), (1201, 1)).astype(">i2").tobytes())
    return folder / name


def ramp(eastings):
    return 1000 + 0.02 * eastings


def geotiff(path, crs, cell, height=ramp, length_m=4500, unit=None, dtype="float32"):
    """A GeoTIFF with square cells, from 500 m west of the origin."""
    xs, ys = transform("EPSG:4326", crs, *lon_lat(np.array([-500 + 500j, length_m - 500j])))
    x, y = np.meshgrid(np.arange(xs[0], xs[1], cell), np.arange(ys[0], ys[1], -cell))
    lon, _ = transform(crs, "EPSG:4326", x.ravel() + cell / 2, y.ravel() - cell / 2)
    heights = height((np.reshape(lon, x.shape) - 11.5) * EAST_M)
    placed = {"crs": crs, "transform": rasterio.Affine(cell, 0, xs[0], 0, -cell, ys[0]), "nodata": 0}
    with rasterio.open(path, "w", "GTiff", *x.shape[::-1], 1, dtype=dtype, **placed) as raster:
        raster.write(heights.astype(dtype), 1)
        raster.units = [unit]
    return path


def eastwards(folder, *heights, middle=None, length=4000):
    """Import a straight line, with the tags `middle` from 1,500 to 2,500 m."""
    map = Map()
    ways = [map.way(0, 1500), map.way(1500, 2500, **(middle or {})), map.way(2500, length)]
    return map.route(*ways).imported(folder, heights)


def permille(result, start=0, end=4000):
    return result.line.gradients.at(np.arange(start, end, 10)) / PERMILLE


@pytest.mark.parametrize("packing", ["plain", "zip", "gz"])
def test_a_tile_gives_the_slope_of_the_ground(tmp_path, packing):
    path = tile(tmp_path, ramp(EASTINGS), "n50e011.SRTMGL3.hgt")
    if packing == "zip":
        with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
            archive.write(path, "M32/N50E011.hgt")
            archive.writestr("__MACOSX/M32/._N50E011.hgt", "")
        path = tmp_path / "tiles.zip"
    elif packing == "gz":
        path.write_bytes(gzip.compress(path.read_bytes(), 1))
    assert permille(eastwards(tmp_path, path)) == pytest.approx(20, abs=1)


def test_a_tile_in_the_south_west_is_named_for_its_south_west_corner(tmp_path):
    rows, columns = np.mgrid[:1201, :1201]
    (tmp_path / "S34W071.hgt").write_bytes((rows + 2 * columns).astype(">i2").tobytes())
    ground = read_ground([tmp_path / "S34W071.hgt"], np.array([-70.75 - 33.1j, -71 - 34j, -69.5 - 33.5j]))
    assert ground.heights == pytest.approx([120 + 600, 1200, np.nan], nan_ok=True)


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:4326", 0.0003), ("EPSG:25832", 20), ("EPSG:3857", 30)])
def test_a_geotiff_may_be_in_any_coordinate_system(tmp_path, crs, cell):
    path = geotiff(tmp_path / "a.tif", crs, cell)
    lon, lat = lon_lat(1234)
    assert read_ground([path], np.array([lon + 1j * lat])).heights == pytest.approx(ramp(1234), abs=0.01)
    assert permille(eastwards(tmp_path, path)) == pytest.approx(20, abs=0.2)


def test_heights_in_feet_are_converted(tmp_path):
    path = geotiff(
        tmp_path / "a.tif", "EPSG:25832", 30, lambda east: ramp(east) / FOOT, unit="US survey foot"
    )
    assert permille(eastwards(tmp_path, path)) == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize(("tags", "bump_m"), [({"tunnel": "yes"}, 80), ({"bridge": "viaduct"}, -40)])
def test_a_tunnel_or_a_bridge_runs_straight_whatever_the_ground_does(tmp_path, tags, bump_m):
    path = tile(tmp_path, ramp(EASTINGS) + bump_m * (abs(EASTINGS - 2000) < 490))
    result = eastwards(tmp_path, path, middle=tags)
    assert permille(result) == pytest.approx(20, abs=1)
    assert len(set(permille(result, 1510, 2490))) == 1
    assert result.line.gradient_errors.at(2000) > 2 * result.line.gradient_errors.at(500)
    assert abs(permille(eastwards(tmp_path, path)) - 20).max() > 50


def test_a_line_that_ends_underground_has_unknown_gradients_there(tmp_path):
    map = Map()
    map.route(map.way(0, 2000), map.way(2000, 4000, tunnel="yes"))
    line = map.imported(tmp_path, [tile(tmp_path, ramp(EASTINGS))]).line
    assert line.gradients.at([1000, 3000]) == pytest.approx([0.02, 0], abs=0.001)
    assert np.isinf(line.gradient_errors.at([1000, 3000])).tolist() == [False, True]


@pytest.mark.parametrize(("void_m", "is_unknown"), [(200, False), (1000, True)])
def test_a_short_void_is_bridged_and_a_long_one_is_unknown(tmp_path, void_m, is_unknown):
    path = tile(tmp_path, np.where(abs(EASTINGS - 2000) < void_m / 2, VOID, ramp(EASTINGS)))
    result = eastwards(tmp_path, path)
    assert "The heights have voids on 1" in said(result)
    assert permille(result, 1900, 2100) == pytest.approx(0 if is_unknown else 20, abs=1)
    assert np.isinf(result.line.gradient_errors.at(2000)) == is_unknown


def test_missing_cover_is_said_and_a_second_file_fills_it(tmp_path):
    part = geotiff(tmp_path / "a.tif", "EPSG:4326", 0.0003, length_m=2000)
    result = eastwards(tmp_path, part)
    assert "No file of heights covers 2025 to 4" in said(result)
    assert np.isinf(result.line.gradient_errors.at([1000, 3000])).tolist() == [False, True]
    assert permille(eastwards(tmp_path, part, tile(tmp_path, ramp(EASTINGS)))) == pytest.approx(20, abs=1)


@pytest.mark.parametrize(("noise_m", "over_cells"), [(1.5, 0.3), (3, 1), (5, 2)])
def test_the_stated_error_holds_the_true_gradient(tmp_path, noise_m, over_cells):
    def track(eastings):
        return 500 + 10 * np.sin(eastings / 700) + 1.5 * np.sin(eastings / 170)

    noise = gaussian_filter1d(np.random.default_rng(0).normal(size=1201), over_cells)
    path = tile(tmp_path, track(EASTINGS) + noise * noise_m / noise.std())
    line = eastwards(tmp_path, path, length=30_000).line
    starts = np.arange(0, 29_800, 200)
    misses = (
        line.gradients.at(starts[:, None] + [50, 150]).mean(axis=1)
        - (track(starts + 200) - track(starts)) / 200
    )
    assert 0.4 < np.sqrt(np.mean((misses / line.gradient_errors.at(starts + 100)) ** 2)) < 1.3


def test_files_that_give_no_heights_are_refused(tmp_path, monkeypatch):
    whole = geotiff(tmp_path / "whole.tif", "EPSG:4326", 0.0003)
    (tmp_path / "cut.tif").write_bytes(whole.read_bytes()[:5000])
    for path, message in (
        (tile(tmp_path, EASTINGS * 0, "N49E008.hgt"), "no height is given.*it needs N50E011"),
        (tile(tmp_path, EASTINGS * 0, "jena.hgt"), "name must give its corner"),
        (write(tmp_path / "N50E011.hgt", "<html>Log in</html>"), "neither a GeoTIFF nor a whole SRTM tile"),
        (
            geotiff(tmp_path / "shade.tif", "EPSG:4326", 0.001, lambda east: east * 0, dtype="uint8"),
            "picture",
        ),
        (tmp_path / "cut.tif", "cannot be read"),
        (tmp_path, "folder"),
    ):
        with pytest.raises(InputError, match=message):
            eastwards(tmp_path, path)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"needs rasterio.*\[maps\]"):
        eastwards(tmp_path, whole)


def test_jenas_valley_line_loses_the_noise_of_srtm(shared):
    """Raw, the tile gives it 102 ‰ over 50 m and 83 m of climbing. A mean over 500 m leaves 34 ‰ and 24 m."""
    maps = shared / "data/osm"
    slopes = permille(imported(maps / "jena-trams.json", 147394, [maps / "N50E011.hgt.zip"]), 0, 11_600)
    assert abs(slopes).max() < 40
    assert 10 < slopes.clip(0).sum() * PERMILLE * 10 < 30


def test_a_line_file_may_give_heights_in_place_of_gradients(tmp_path):
    rows = "position_m,stop,speed_limit_kmh,height_m\n0,A,50,100\n500,,,105\n700,,40,\n1500,B,,95\n"
    line = read_line(write(tmp_path / "line.csv", rows))
    assert line.gradients.at([250, 600, 1000]) == pytest.approx([0.01, -0.01, -0.01])
