"""Lines and timetables from GTFS feeds, SFERA messages and OpenStreetMap."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from coastwise.cli import options
from coastwise.cli.output import show
from coastwise.errors import InputError
from coastwise.parameters import not_with
from coastwise.units import KILO, KMH
from coastwise.wording import counted, listed

if TYPE_CHECKING:
    from coastwise.formats.gtfs.feed import Feed
    from coastwise.formats.gtfs.routes import Choice
    from coastwise.formats.importing.result import Imported
    from coastwise.model.line import Line
    from coastwise.report.tables import Grid

MOST_TRIPS_LISTED = 500  # unless routes are chosen

_known_line = options.path("--line", "FILE", "A line with the limits, gradients and curves.")
_shared_options = options.together(
    options.path("-o --output folder", "DIR", "The folder to write into."),
    click.option(
        "--speed-limit",
        type=options.Number(5, 500),
        metavar="KMH",
        help="The limit to assume where none is known.",
    ),
    click.option("--force", is_flag=True, help="Replace files in DIR that differ."),
    options.encoding,
    options.as_json,
)


@click.group("import")
def import_() -> None:
    """Make a line and a timetable from GTFS or SFERA, or a line from OpenStreetMap."""


@import_.command()
@click.argument("feed", type=options.FILE)
@click.option("--route", "routes", multiple=True, metavar="ID", help="Only this route. May be repeated.")
@click.option("--trip", "trips", multiple=True, metavar="ID", help="Only this trip. May be repeated.")
@click.option("--list", "is_listing", is_flag=True, help="List routes and trips, and write nothing.")
@_known_line
@_shared_options
def gtfs(
    feed: Path,
    routes: tuple[str, ...],
    trips: tuple[str, ...],
    is_listing: bool,
    folder: Path | None,
    line: Path | None,
    speed_limit: float | None,
    force: bool,
    encoding: str | None,
) -> None:
    """Import the rail, metro and tram trips of FEED, a zip or a folder."""
    from coastwise.formats.gtfs.feed import open_feed
    from coastwise.formats.gtfs.importer import import_gtfs
    from coastwise.formats.gtfs.routes import choose

    if is_listing:
        not_with("with --list", output=folder, line=line, speed_limit=speed_limit)
        opened = open_feed(feed, encoding)
        _print_choices(opened, choose(opened, routes, trips), bool(routes))
        return
    folder = _needed(folder)
    opened, known = open_feed(feed, encoding), _known(line, encoding)
    imported = import_gtfs(opened, choose(opened, routes, trips), known, speed_limit and speed_limit * KMH)
    _print_import(imported, imported.save(folder, [feed, line], force=force))


@import_.command()
@click.argument("files", type=options.FILE, nargs=-1, required=True, metavar="FILE...")
@click.option("--trip", metavar="NUMBER", help="The train, if the files hold several.")
@_known_line
@_shared_options
def sfera(
    files: tuple[Path, ...],
    trip: str | None,
    folder: Path | None,
    line: Path | None,
    speed_limit: float | None,
    force: bool,
    encoding: str | None,
) -> None:
    """Import a journey profile with its segments and train. A FILE may be a folder of them."""
    from coastwise.formats.sfera.importer import import_sfera
    from coastwise.formats.sfera.messages import Messages

    folder = _needed(folder)
    imported = import_sfera(
        Messages(files, encoding), trip, _known(line, encoding), speed_limit and speed_limit * KMH
    )
    _print_import(imported, imported.save(folder, [*files, line], force=force))


class _WithManyHeights(click.Command):
    """Lets several files follow one --heights, as a shell gives them for *.hgt."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            follows = spread[-2:-1] == ["--heights"] or "".join(spread[-1:]).startswith("--heights=")
            spread += ["--heights", word] if follows and not word.startswith("-") else [word]
        return super().parse_args(ctx, spread)


@import_.command(cls=_WithManyHeights)
@click.argument("file", type=options.FILE)
@click.option("--relation", metavar="ID", help="The route. With no options, the routes are listed.")
@options.path("--heights", "FILE...", "SRTM tiles or GeoTIFF files.", multiple=True)
@_shared_options
def osm(
    file: Path,
    relation: str | None,
    heights: tuple[Path, ...],
    folder: Path | None,
    speed_limit: float | None,
    force: bool,
    encoding: str | None,
) -> None:
    """Import a route from OpenStreetMap. FILE is pbf, XML or Overpass JSON."""
    from coastwise.formats.osm.routes import list_routes, open_map, read_route

    opened = open_map(file, encoding)
    if relation is None and folder is None:
        routes = list_routes(opened)
        show({"routes": routes}, _grid(routes), "Choose with --relation ID.")
        return
    from coastwise.formats.osm.importer import import_osm

    folder = _needed(folder)
    imported = import_osm(read_route(opened, relation), heights, speed_limit and speed_limit * KMH)
    _print_import(imported, imported.save(folder, [file, *heights], force=force))


def _needed(folder: Path | None) -> Path:
    if folder is None:
        raise InputError("Give the folder to write into, with -o DIR.")
    return folder


def _known(line: Path | None, encoding: str | None) -> Line | None:
    from coastwise.formats.readers import read_line

    return read_line(line, encoding) if line else None


def _print_import(imported: Imported, paths: dict[str, Path]) -> None:
    from coastwise.formats.importing.result import left_over

    line = imported.line
    stops = len({stop.name for route in line.routes for stop in route.stops})
    length = line.stops[-1].position - line.stops[0].position
    notes = [*line.notes, *imported.remarks, *left_over(paths["line"].parent, paths)]
    written = {"line": None, "timetable": None} | {kind: str(path) for kind, path in paths.items()}
    branches = f" Branches: {listed(branch.name for branch in line.branches)}." if line.branches else ""
    contents = {
        "line": f"{line.name}, {length / KILO:.1f} km, {counted(stops, 'stop')}.{branches}",
        "timetable": f"{counted(len(imported.trips), 'trip')}.",
        "vehicle": "the train.",
    }
    timing = f"--timetable {paths['timetable']}" if "timetable" in paths else "--supplement 10"
    show(
        {**written, "stops": stops, "length_m": length, "trips": len(imported.trips), "notes": notes},
        *(f"{path}: {contents[kind]}" for kind, path in paths.items()),
        *(f"Note: {note}" for note in notes),
        f"Next: coastwise plan {paths['line']} {paths.get('vehicle', 'VEHICLE')} {timing} -o TABLE",
    )


def _print_choices(feed: Feed, choice: Choice, has_routes: bool) -> None:
    from coastwise.formats.gtfs.listing import list_routes, list_trips

    routes = list_routes(choice)
    trips = list_trips(feed, choice) if has_routes or len(choice.trips) <= MOST_TRIPS_LISTED else None
    advice = (
        "Add --route ID to list a route's trips." if trips is None else "Choose with --route ID or --trip ID."
    )
    grids = [_grid(rows) for rows in (routes, trips) if rows]
    show({"routes": routes, "trips": trips}, *grids, *choice.remarks, advice)


def _grid(rows: Sequence[dict[str, str | int]]) -> Grid:
    from coastwise.parsing import checks
    from coastwise.report.tables import Grid

    headings = [key.replace("_", " ").capitalize() for key in rows[0]]
    return Grid(
        headings,
        [[checks.name(str(cell)[: checks.LONGEST_NAME], "") for cell in row.values()] for row in rows],
    )
