"""A table's contents as JSON, tables and sentences."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, timedelta

from coastwise.model.calendar import DAY_ZERO
from coastwise.model.display_units import units_named
from coastwise.report.tables import Grid, Row, as_grid
from coastwise.table.reader import Contents, TripVariant
from coastwise.units import GRAVITY, KILO, KWH, clock
from coastwise.wording import counted, listed
from coastwise_unit.table import TRIAL_DAYS

MAX_TRIPS_LISTED = 40
_MAX_DATES_LISTED = 3
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_SECTION_CONTENTS = {
    "CURV": "driving curves",
    "LEGS": "index of the curves",
    "RUNG": "prices of time",
    "GRAC": "lateness accepted at each price",
    "DEAD": "deadlines for the expected delays",
    "AIMS": "index of the deadlines",
    "TRIP": "trips",
    "NAME": "index of the trips",
    "CALL": "calls",
    "BLCK": "blocks",
    "ARMS": "the trial",
    "DAYS": "calendars",
    "SPAN": "validity",
    "STOP": "stops",
    "TEXT": "names",
    "STNM": "stops' names for the screen",
    "TRNM": "trips' names for the screen",
    "UNIT": "the screen's units",
    "CASE": "the train's forces",
    "ENER": "the train's efficiencies",
    "TRAN": "the train's length",
    "LEAS": "the least speed",
    "TURN": "whether trains can turn round",
    "ROUT": "routes",
    "SAME": "track that routes share",
    "LIM+": "limits",
    "LIM-": "limits, the other way",
    "SLO+": "gradients",
    "SLO-": "gradients, the other way",
    "GEOP": "geometry",
    "GEOB": "index of the geometry",
    "INFO": "what made it",
}


def contents_json(table: Contents) -> Row:
    first, last = (day.isoformat() for day in table.validity) if table.validity else (None, None)
    return table.info | {
        "sha256": table.sha256,
        "bytes": table.size,
        "format": table.version,
        "speed_unit": table.speed_unit,
        "valid_from": first,
        "valid_until": last,
        **({"trial": text} if (text := trial_text(table)) else {}),
        "has_geometry": bool(table.geometry),
        **({} if table.train_length is None else {"train_length_m": table.train_length}),
        "stops": _stop_rows(table),
        "trips": _trip_rows(table),
        "section_bytes": table.sections,
    }


def contents_parts(table: Contents, source: str) -> list[str | Grid]:
    info, geometry = table.info, "with geometry" if table.geometry else "no geometry"
    units = units_named(table.speed_unit)
    facts = {
        "Table": f"{source}, {table.size:,} bytes, format {table.version}",
        "Made by": f"Coastwise {info.get('coastwise', '?')}",
        "SHA-256": table.sha256,
        "Valid": validity_text(table),
        "Trial": trial_text(table),
        "Line": f"{info.get('line', '?')}, {len(table.stops)} stops, {geometry}",
        "Branches": "; ".join(info.get("branches", [])),
        "Marks back": listed(
            f"{name} at {units.length_text(mark)}" for name, mark in _own_back_marks(table).items()
        ),
        "Screen units": screen_units_text(table),
        "Screen names": "; ".join(f"{shown} for {name}" for name, shown in table.screen_names.items()),
        "Restrictions": "; ".join(info.get("restrictions", [])),
        "Train": f"{info.get('vehicle', '?')}: {'; '.join(map(case_text, table.cases))}",
        "Length": length_text(table),
        "Options": ", ".join(f"{name} {value}" for name, value in info.get("options", {}).items()),
        "Guesses": "; ".join(info.get("guessed_limits", [])),
        "Notes": " ".join(info.get("notes", [])),
    }
    inputs = [[role, file["name"], file["sha256"] or ""] for role, file in info.get("inputs", {}).items()]
    which = {"trip": "Trip"} | ({"block": "Block"} if "blocks" in info else {})
    which |= {"from": "From", "departure": "Leaves", "to": "To", "arrival": "Arrives"}
    headings = which | {"stops": "Stops", "days": "Days", "energy_kwh": "kWh", "baseline_kwh": "Baseline"}
    headings |= {"advised": "Advised"} if info.get("options", {}).get("trial") == "trip" else {}
    sizes = [
        [f"{tag}  {_SECTION_CONTENTS.get(tag, '')}", f"{size:,}"] for tag, size in table.sections.items()
    ]
    cut = f" The first {MAX_TRIPS_LISTED} are here, and --json has all." * (
        len(table.trips) > MAX_TRIPS_LISTED
    )
    return [
        *(f"{name:<12} {text}" for name, text in facts.items() if text),
        *([Grid(["Input", "File", "SHA-256"], inputs)] if inputs else []),
        f"{counted(len(table.trips), 'trip')}, in the timetable's own time.{cut}",
        as_grid(_trip_rows(table)[:MAX_TRIPS_LISTED], headings),
        Grid(["Section", "Bytes"], sizes),
    ]


def validity_text(table: Contents) -> str:
    return "{} to {}".format(*table.validity) if table.validity else "on any day: it has no calendar"


def trial_text(table: Contents) -> str:
    trips = [variants[0] for variants in table.trips.values()]
    if not (patterns := {trip.advised_days for trip in trips} - {None}):
        return ""
    if patterns == {0}:
        return "the unit is silent throughout: it logs, and gives no advice"
    days = f"on {_advised_weekdays(trips[0], table)}" if len(patterns) == 1 else "on each trip's own days"
    return f"advice {days} in the week from {_first_monday(table)}, on the others in the next, and so on"


def _first_monday(table: Contents) -> date:
    first = table.validity[0] if table.validity else date.today()
    return first - timedelta(first.weekday())


def _advised_weekdays(trip: TripVariant, table: Contents) -> str:
    monday, advised = (_first_monday(table) - DAY_ZERO).days, trip.advised_days or 0
    return " ".join(name for day, name in enumerate(_WEEKDAYS, monday) if advised >> day % TRIAL_DAYS & 1)


def screen_units_text(table: Contents) -> str:
    return "mph, miles and yards" if table.speed_unit == "mph" else "km/h, km and metres"


def length_text(table: Contents) -> str:
    return f"{table.train_length:g} m" if table.train_length else "not known"


def case_text(case: Sequence[int]) -> str:
    inertia, _, _, _, load_percent, is_low, gravity = case[:7]
    mass = inertia * gravity / 1000 / GRAVITY
    return f"{mass / KILO:.0f} t at {load_percent} % load{' and low voltage' * is_low}"


def trip_text(trip: TripVariant) -> str:
    return " to ".join(f"{visit.stop} {clock(visit.arrival)}" for visit in (trip.visits[0], trip.visits[-1]))


def days_text(days: Collection[date]) -> str:
    if len(days) <= _MAX_DATES_LISTED:
        return " ".join(map(str, sorted(days)))
    counts = Counter(day.weekday() for day in days)
    weekdays = sorted(day for day, count in counts.items() if 2 * count >= max(counts.values()))
    names = " ".join(_WEEKDAYS[day] for day in weekdays)
    if len(weekdays) > 2 and weekdays[-1] - weekdays[0] + 1 == len(weekdays):
        names = f"{names[:3]}-{names[-3:]}"
    return f"{len(days)} days, {'mostly ' * (len(weekdays) < len(counts))}{names}"


def _own_back_marks(table: Contents) -> dict[str, float]:
    return {
        name: table.back_marks[name]
        for name, at in table.stops.items()
        if table.back_marks.get(name, at) != at
    }


def _stop_rows(table: Contents) -> list[Row]:
    rows: dict[str, Row] = {name: {"name": name, "position_m": at} for name, at in table.stops.items()}
    for key, values in (("back_position_m", _own_back_marks(table)), ("screen_name", table.screen_names)):
        for name, value in values.items():
            rows[name][key] = value
    return list(rows.values())


def _trip_rows(table: Contents) -> list[Row]:
    """A row for each trip, with its commonest figures where restrictions make its days differ."""
    rows = []
    for name, variants in table.trips.items():
        trip = max(variants, key=lambda variant: len(variant.days or ()))
        first, last = trip.visits[0], trip.visits[-1]
        rows.append(
            {
                "trip": name,
                **({"block": trip.block or None} if "blocks" in table.info else {}),
                "from": first.stop,
                "departure": clock(first.arrival),
                "to": last.stop,
                "arrival": clock(last.arrival),
                "stops": len(trip.visits),
                "days": days_text({day for variant in variants for day in variant.days or ()}) or None,
                **({} if trip.advised_days is None else {"advised": _advised_weekdays(trip, table)}),
                "energy_kwh": trip.energy / KWH,
                "baseline_kwh": trip.baseline / KWH,
            }
        )
    return rows
