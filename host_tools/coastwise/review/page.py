"""The review as a page."""

from coastwise.report.pages import PHASE_KEY, Section, render
from coastwise.report.plots import PHASE_COLOURS
from coastwise.report.tables import Row
from coastwise.review import grids, plots
from coastwise.review.summary import Review
from coastwise.wording import counted

MAX_ROWS = 60
KEY = PHASE_KEY | {"no advice": PHASE_COLOURS["NONE"]}


def review_page(review: Review, result: Row) -> bytes:
    sections = []
    if measured := [totals for totals in review.segments if totals.measured]:
        text = (
            "Lost is the energy used, less the plan's. Below are the runs that lost most, in the colour of "
            "the advice on show, whatever the driver did. Each segment's best run is in grey."
        )
        drawn = [plots.losses_plot(measured), plots.runs_plot(measured)]
        sections.append(Section("Where most is lost", text, drawn, key=KEY))
    if review.trips:
        text = (
            "Followed is the share of advised time in which the train did as it was told. Coasted is the "
            "same for COAST alone, where the saving is made."
        )
        tables = [grids.units_grid(result["units"]), grids.modes_grid(result)]
        sections.append(Section("Punctuality and advice", text, [plots.trips_plot(review)], tables))
        text = (
            "A train that leaves late has to run faster, and loses even under good driving. The baseline, "
            "“capped”, keeps the timetable by a lower top speed, with no coasting."
            f"{_cut(result['segments'], 'The first', 'segments.csv')}"
        )
        sections.append(Section("Segments", text, grids=[grids.segments_grid(result["segments"][:MAX_ROWS])]))
        text = (
            "Late is at the last stop. Energy, plan and baseline cover only the segments that were seen "
            f"whole, for a train of the planned weight.{_cut(result['trips'], 'The latest', 'trips.csv')}"
        )
        sections.append(Section("Trips", text, grids=[grids.trips_grid(result["trips"][-MAX_ROWS:])]))
    sections.append(_faults_section(result))
    return render("Trip review", grids.scope(result), grids.headlines(result, review.late_after), sections)


def _cut(rows: list[Row], which: str, file: str) -> str:
    return f" {which} {MAX_ROWS} are here, and all are in {file}." if len(rows) > MAX_ROWS else ""


def _faults_section(result: Row) -> Section:
    tables = [grids.no_advice_grid(result), grids.events_grid(result["events"][-MAX_ROWS:])]
    tables = [grid for grid in tables if grid.rows]
    text = "Running without advice, and what the units noted." if tables else "None were logged."
    text += _cut(result["events"], "Of the events,", "--json")
    if damaged := result["damaged_bytes"]:
        files = counted(len(damaged), "file")
        text += f" In {files}, {sum(damaged.values()):,} damaged bytes were left out."
    return Section("Gaps and faults", text, grids=tables)
