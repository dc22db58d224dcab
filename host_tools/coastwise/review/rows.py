"""A review as rows of named values, from which its JSON, its CSV files and its tables are all made."""

from collections.abc import Iterable, Iterator
from typing import Any

from coastwise.formats.orders import order_in_words
from coastwise.model.trip_log import Note, date_of
from coastwise.parsing.cells import as_text, csv_bytes
from coastwise.report.tables import Row, cell_text
from coastwise.review.following import MODES
from coastwise.review.runs import Run
from coastwise.review.summary import Review, Totals, mean
from coastwise.review.trips import Trip
from coastwise.units import KWH, PERCENT, clock

_TIME_COLUMNS = {"date", "departure", "time"}  # left unquoted, for a spreadsheet to read as times


def review_json(review: Review) -> Row:
    trips = [trip for trip, _ in review.trips]
    return _figures(review.whole) | {
        "on_time_percent": _percent(review.share_on_time(trips)),
        "late_s": mean(trip.late for trip in trips),
        "followed_percent_by_mode": {mode: _percent(review.driving.share_followed(mode)) for mode in MODES},
        "moving_s": review.driving.moving,
        "no_advice_s": dict(sorted(review.driving.unadvised.items(), key=lambda pair: -pair[1])),
        "segments": [_segment_row(totals) for totals in review.segments],
        "trips": [_trip_row(trip, totals) for trip, totals in review.trips],
        "units": [_unit_row(review, unit) for unit in review.units],
        "events": [_event_row(unit, note) for unit, note in review.notes if not note.is_order],
        "orders": [_event_row(unit, note) for unit, note in review.notes if note.is_order],
        "damaged_bytes": review.damaged,
    }


def run_rows(review: Review) -> Iterator[Row]:
    return (_identity(trip) | _run_row(trip, run) for trip, _ in review.trips for run in trip.runs)


def as_csv(rows: Iterable[Row]) -> bytes:
    def cell(key: str, value: Any) -> str:
        if isinstance(value, str):
            return value if key in _TIME_COLUMNS else as_text(value)
        return cell_text(value, 2)

    def lines() -> Iterator[list[str]]:
        for number, row in enumerate(rows):
            if not number:
                yield list(row)
            yield [cell(*pair) for pair in row.items()]

    return csv_bytes(lines())


def _percent(share: float | None) -> float | None:
    return None if share is None else share / PERCENT


def _figures(totals: Totals) -> Row:
    energies = {
        "energy_kwh": totals.energy,
        "planned_kwh": totals.planned,
        "baseline_kwh": totals.baseline,
        "lost_kwh": totals.lost,
    }
    return {
        "runs": len(totals.runs),
        "measured_runs": len(totals.measured),
        **{key: energy / KWH if totals.measured else None for key, energy in energies.items()},
        "over_plan_percent": _percent(totals.over_plan),
        "saving_percent": _percent(totals.saving),
        "followed_percent": _percent(totals.followed),
        "coasted_percent": _percent(totals.coasted),
        "weight_percent": _percent(mean(run.weight for run in totals.runs)),
        "reallocations": sum(run.reallocations for run in totals.runs),
    }


def _identity(trip: Trip) -> Row:
    return {"trip": trip.name, "date": trip.date and trip.date.isoformat(), "unit": trip.unit}


def _trip_row(trip: Trip, totals: Totals) -> Row:
    lates = [run.late for run in trip.runs if run.segment.is_timing_point and run.late is not None]
    return {
        **_identity(trip),
        "departure": clock(trip.timetabled.local_departure),
        "complete": trip.is_complete,
        "segments": trip.timetabled.calls - 1,
        "late_s": trip.late,
        "most_late_s": max(lates, default=None),
        **_figures(totals),
        "also_logged_by": "; ".join(dict.fromkeys(trip.also_logged_by)) if trip.also_logged_by else None,
    }


def _segment_row(totals: Totals) -> Row:
    first = totals.runs[0]
    return {
        "segment": first.name,
        "length_m": abs(first.destination.position - first.origin.position),
        "left_late_s": mean(run.departure_delay for run in totals.runs),
        "late_s": mean(run.late for run in totals.runs),
        **_figures(totals),
    }


def _run_row(trip: Trip, run: Run) -> Row:
    departure = run.departure
    row = _segment_row(Totals([run])) | {
        "departure": None if departure is None else clock(trip.timetabled.local_departure + departure),
        "running_time_s": run.running_time,
    }
    return {key: value for key, value in row.items() if not key.endswith("runs")}


def _unit_row(review: Review, unit: str) -> Row:
    trips = review.units[unit]
    return {
        "unit": unit,
        "trips": len(trips),
        "on_time_percent": _percent(review.share_on_time(trips)),
        **_figures(Totals(run for trip in trips for run in trip.runs)),
    }


def _event_row(unit: str, note: Note) -> Row:
    day = date_of(note.time or 0)
    time = None if note.time is None else clock(note.time)
    text = order_in_words(note.text[1:]) if note.is_order else note.text
    return {"event": text, "unit": unit, "date": day and day.isoformat(), "time": time}
