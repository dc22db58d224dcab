"""The review as a page."""

from coastwise.model.display_units import units_named
from coastwise.report.pages import ADVICE_KEY, Section, render
from coastwise.report.tables import Row
from coastwise.review import grids, plots
from coastwise.review.summary import Review
from coastwise.wording import counted

MAX_ROWS = 60


def review_page(review: Review, result: Row) -> bytes:
    sections = []
    if measured := [totals for totals in review.segments if totals.measured]:
        text = (
            "Lost is the energy used, less the plan's. Below are the runs that lost most, in the colour of "
            "the advice on show, whatever the driver did. Each segment's best run is in grey."
        )
        drawn = [plots.losses_plot(measured), plots.runs_plot(measured, units_named(review.speed_unit))]
        sections.append(Section("Where most is lost", text, drawn, key=ADVICE_KEY))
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
    sections += [*_orders_sections(result), _faults_section(result)]
    headlines, answer = grids.headlines(result, review.late_after), grids.answer(result, review.late_after)
    return render("Trip review", grids.scope(result), headlines, sections, answer=answer)


def _cut(rows: list[Row], which: str, file: str) -> str:
    return f" {which} {MAX_ROWS} are here, and all are in {file}." if len(rows) > MAX_ROWS else ""


def _orders_sections(result: Row) -> list[Section]:
    text = "What the units were told on the way." + _cut(result["orders"], "Of these,", "--json")
    grid = grids.events_grid(result["orders"][-MAX_ROWS:], "Order")
    return [Section("Orders", text, grids=[grid])] if grid.rows else []


def _faults_section(result: Row) -> Section:
    tables = [grids.events_grid(result["events"][-MAX_ROWS:]), grids.no_advice_grid(result)]
    tables = [grid for grid in tables if grid.rows]
    text = "What the units noted, what their logs lack, and running without advice." if tables else ""
    text += _cut(result["events"], "Of the events,", "--json")
    if damaged := result["damaged_bytes"]:
        files = counted(len(damaged), "file")
        text += f" In {files}, {sum(damaged.values()):,} damaged bytes were left out."
    return Section("Gaps and faults", text.strip() or "None were logged.", grids=tables)
