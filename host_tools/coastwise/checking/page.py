"""The findings as a page, with each line drawn."""

from collections.abc import Iterator
from itertools import pairwise

from coastwise.checking.finding import Finding, verdict
from coastwise.model.display_units import units_of
from coastwise.model.line import Line
from coastwise.model.restriction import Restriction
from coastwise.report import line_plots
from coastwise.report.line_profile import pieces, post
from coastwise.report.pages import Section, listed, render
from coastwise.report.tables import Grid
from coastwise.units import PERMILLE


def check_page(findings: list[Finding]) -> bytes:
    def contents(kind: str) -> list[Finding]:
        return [each for each in findings if each.kind == kind and each.content]

    lines: list[Line] = [each.content for each in contents("line")]
    restrictions = []
    if len(lines) == 1:
        restrictions = [restriction for each in contents("restrictions") for restriction in each.content]
        lines = [each.content for each in contents("geometry")[:1]] or lines
    errors = [error for each in findings for error in each.errors]
    warnings = [warning for each in findings for warning in each.warnings]
    read = [[each.title, each.kind, each.summary or "See its errors."] for each in findings]
    columns = [[each.paths[0].name, *reading] for each in findings for reading in each.columns]
    sections = [
        *listed("Errors, which stop a plan", errors),
        *listed("Warnings, which are legal but worth a look", warnings),
        Section("What was checked", "", grids=[Grid(["Files", "Kind", "Read as"], read)]),
        *(section for line in lines for section in _line_sections(line, restrictions)),
    ]
    if columns:
        grid = Grid(["File", "Heading", "Read as"], columns)
        sections.append(Section("How each column was read", "", grids=[grid]))
    answer = f"{verdict(findings)} {'Correct the errors first.' if errors else 'The files can be used.'}"
    title = lines[0].name if len(lines) == 1 else "Checked files"
    return render(
        title,
        "Each file is checked by itself, and with those that it belongs with.",
        [],
        sections,
        answer=answer,
    )


def _line_sections(line: Line, restrictions: list[Restriction]) -> Iterator[Section]:
    colours = {branch.name: line_plots.branch_colour(index) for index, branch in enumerate(line.branches)}
    if line.geometry:
        text = "The track as the unit will follow it by GNSS. North is up."
        yield Section(f"Map of {line.name}", text, [line_plots.map_plot(line)], key=colours)
    for number, route in enumerate(line.routes):
        met = [piece for restriction in restrictions for piece in restriction.on_route(line, number)]
        key, bands = {"temporary restriction": line_plots.RESTRICTED} if met else {}, []
        if route.back_limits:
            key["limit on the way back"] = line_plots.WAY_BACK
        if number:
            branch = line.branches[number - 1]
            bands = [(own.start, own.end, colours[branch.name]) for own in branch.own_track]
            key["its own track"] = colours[branch.name]
        text = f"From {route.stops[0].name} to {route.stops[-1].name}. Heights are above the first stop."
        grids = [*([_restrictions_grid(route, met)] if met else []), _stops_grid(route)]
        yield Section(route.name, text, [line_plots.profile_plot(route, met, bands)], grids, key)


def _restrictions_grid(route: Line, restrictions: list[Restriction]) -> Grid:
    units = units_of(route)
    ways = {0: "both ways", 1: f"towards {route.stops[-1].name}", -1: f"towards {route.stops[0].name}"}
    rows = [
        [
            each.name,
            f"{each.limit / units.speed:.4g}",
            post(route, each.start),
            post(route, each.end),
            ways[each.direction],
            each.when,
        ]
        for each in restrictions
    ]
    ends = (f"{end}, {units.distance_name}" for end in ("From", "To"))
    return Grid(["Restriction", units.speed_name, *ends, "Trains", "Applies"], rows)


def _stops_grid(route: Line) -> Grid:
    units, rows = units_of(route), []
    for index, (stop, following) in enumerate(pairwise(route.stops)):
        gradients, *limits = (
            pieces(steps, stop.position, following.position)[1]
            for steps in (route.gradients, *route.limits_by_direction.values())
        )
        rows.append(
            [
                f"{index} {stop.name}",
                post(route, stop.position),
                units.length_figure(following.position - stop.position),
                *(_range(way.min() / units.speed, way.max() / units.speed) for way in limits),
                _range(gradients.min() / PERMILLE, gradients.max() / PERMILLE),
            ]
        )
    last = route.stops[-1]
    rows.append([f"{len(rows)} {last.name}", post(route, last.position), *[""] * len(rows[0][2:])])
    headings = ["Stop", units.distance_name, f"To the next, {units.length_name}"]
    headings += [
        f"Limits, {units.speed_name}",
        *["On the way back"] * bool(route.back_limits),
        "Gradients, ‰",
    ]
    if route.has_back_marks:
        headings.insert(2, f"{units.distance_name} on the way back")
        for row, stop in zip(rows, route.stops, strict=True):
            row.insert(2, post(route, stop.mark(-1)))
    return Grid(headings, rows)


def _range(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(f"{round(value, 1):zg}" for value in (low, high)))
