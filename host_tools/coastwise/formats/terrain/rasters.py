"""Heights at points, from SRTM tiles and GeoTIFF files."""

import gzip
import io
import math
import re
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coastwise.errors import InputError, needs_extra
from coastwise.model.geometry import Points, metres_per_degree, offsets
from coastwise.model.steps import Floats
from coastwise.parsing.archive import Archive, is_zip
from coastwise.parsing.text import read_bytes, read_start
from coastwise.units import FOOT

LOWEST_M, HIGHEST_M = -500, 9000  # any other value marks a void
LARGEST_TILES_BYTES = 2**29  # of one zip, packed or not
TILE_SIDES = {2 * side**2: side for side in (1201, 3601)}  # by a tile's bytes
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_TILE_NAME = re.compile(r"(?i)([ns])(\d\d)_?([ew])(\d{3})")


class Ground(NamedTuple):
    """What is known at each of some points."""

    heights: Floats  # NaN at a void, and where no file covers the point
    cell_sizes: Floats  # in metres, and NaN only where no file covers it


def read_ground(paths: Sequence[Path], points: Points) -> Ground:
    """Take each point's height from the first file that has one."""
    heights, cell_sizes = np.full((2, len(points)), np.nan)
    for path in paths:
        is_tiff = not path.is_dir() and read_start(path, 4) in _TIFF
        for found in [_geotiff(path, points)] if is_tiff else _tiles(path, points):
            is_new = np.isnan(heights) & np.isfinite(found.cell_sizes)
            heights[is_new], cell_sizes[is_new] = found.heights[is_new], found.cell_sizes[is_new]
    if np.isnan(heights).all():
        needed = sorted({_tile_name(point) for point in points.tolist()})
        raise InputError(
            f"{', '.join(map(str, paths))}: no height is given for any part of the line. Of SRTM's tiles, "
            f"it needs {', '.join(needed)}."
        )
    return Ground(heights, cell_sizes)


def _tile_name(point: complex) -> str:
    north, east = math.floor(point.imag), math.floor(point.real)
    return f"{'SN'[north >= 0]}{abs(north):02}{'WE'[east >= 0]}{abs(east):03}"


def _tiles(path: Path, points: Points) -> Iterator[Ground]:
    data = read_bytes(path, LARGEST_TILES_BYTES)
    if is_zip(data):
        archive = Archive(path, data, LARGEST_TILES_BYTES)
        names = [name for name in archive.names if re.fullmatch(r"(?i)(.*/)?[^./][^/]*\.hgt", name)]
        if not names:
            raise InputError(f"{path}: the archive holds no .hgt tile. If it holds a GeoTIFF, unpack that.")
        yield from (_tile(f"{path}, {name}", Path(name).name, archive.read(name), points) for name in names)
        return
    if len(data) not in TILE_SIDES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max(TILE_SIDES) + 1)
        except (OSError, EOFError, zlib.error):
            data = b""
    yield _tile(str(path), path.name, data, points)


def _tile(where: str, name: str, data: bytes, points: Points) -> Ground:
    """A tile is a degree square, in rows from the north. Only its name says where it lies."""
    side, corner = TILE_SIDES.get(len(data)), _TILE_NAME.search(name)
    if not side:
        raise InputError(f"{where}: this is neither a GeoTIFF nor a whole SRTM tile (.hgt). Fetch it again.")
    if not corner:
        raise InputError(f"{where}: a tile's name must give its corner, as in N50E011.hgt. Rename it.")
    south = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
    west = int(corner[4]) * (1 if corner[3] in "Ee" else -1)
    grid = np.frombuffer(data, ">i2").reshape(side, side)
    rows, columns = (south + 1 - points.imag) * (side - 1), (points.real - west) * (side - 1)
    cell_size = float(metres_per_degree(south)[1]) / (side - 1)
    return _sampled(
        lambda row, column: grid[row : row + 2, column : column + 2], grid.shape, rows, columns, cell_size
    )


def _geotiff(path: Path, points: Points) -> Ground:
    with needs_extra("maps", f"{path}: reading GeoTIFF needs rasterio"):
        import rasterio
        from rasterio._err import CPLE_BaseError
    try:
        # Other drivers would follow a file's references, even onto the network.
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GDAL_CACHEMAX=64 * 2**20, PROJ_NETWORK="OFF"),
            rasterio.open(path.absolute(), driver="GTiff") as raster,
        ):
            return _from_raster(path, raster, points)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, CPLE_BaseError) as error:
        raise InputError(f"{path}: this GeoTIFF cannot be read ({error}). Export it again.") from None


def _from_raster(path: Path, raster: Any, points: Points) -> Ground:
    from rasterio.warp import transform

    if not raster.crs or raster.transform.is_degenerate or raster.transform.is_identity:
        raise InputError(
            f"{path}: the file does not say where it lies. Export it with its coordinate system."
        )
    if raster.dtypes[0] == "uint8" and raster.scales[0] == 1:
        raise InputError(f"{path}: this is a picture, such as a shaded relief. Give the heights themselves.")
    columns, rows = ~raster.transform * np.array(transform("EPSG:4326", raster.crs, points.real, points.imag))
    middle = np.array([[0, 1], [0, 1]]) + np.array([[raster.width], [raster.height]]) // 2
    lon, lat = np.array(transform(raster.crs, "EPSG:4326", *(raster.transform * middle)))
    cell_size = float(abs(offsets(*(lon + 1j * lat)))) / math.sqrt(2)
    unit = FOOT if re.search("(?i)ft|f[eo]+t", raster.units[0] or "") else 1

    def cells(row: int, column: int) -> Floats:
        stored = raster.read(1, window=((row, row + 2), (column, column + 2)), masked=True, out_dtype=float)
        return np.asarray((stored.filled(np.nan) * raster.scales[0] + raster.offsets[0]) * unit)

    return _sampled(cells, raster.shape, rows - 0.5, columns - 0.5, cell_size)


def _sampled(
    cells: Callable[[int, int], Any], shape: tuple[int, ...], rows: Floats, columns: Floats, cell_size: float
) -> Ground:
    """Interpolate between the four `cells` from a row and column on. Whole numbers are the cells' middles."""
    heights, last = np.full(len(rows), np.nan), np.array(shape) - 1
    places = np.c_[rows, columns]
    is_covered = ((places >= -0.5) & (places <= last + 0.5)).all(axis=1) & (last > 0).all()
    for index in np.flatnonzero(is_covered):
        corner = places[index].clip(0, last - 1).astype(int)
        (down, across), around = (places[index] - corner).clip(0, 1), cells(*corner.tolist())
        if ((around > LOWEST_M) & (around < HIGHEST_M)).all():
            heights[index] = np.array([1 - down, down]) @ around @ [1 - across, across]
    return Ground(heights, np.where(is_covered, cell_size, np.nan))
