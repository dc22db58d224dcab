"""A replay as rows and sentences."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median

from coastwise.model.display_units import DisplayUnits
from coastwise.model.trip_log import date_of
from coastwise.report.tables import Grid, Row, as_grid
from coastwise.review.nearest_trips import NO_TRIP
from coastwise.review.replay import Moment
from coastwise.review.summary import mean
from coastwise.units import DAY, KMH, PERCENT, clock
from coastwise.wording import listed
from coastwise_unit.advice import NONE
from coastwise_unit.position.clock import SILENCE_MS

GAP = "no input"
FAR_OFF_TIME_S = 600
_ANOTHER_DAY = "Give a day on which it is valid with --date. `coastwise inspect` shows which are."
WHY = {
    GAP: "The recording has no fixes then.",
    "no fix": "The receiver had no fix, or too poor a one.",
    "no geometry": "The recording has coordinates, and the table has none. Plan it with --geometry.",
    "off the line": "The fixes are not on the table's line.",
    "which track?": "The fixes fit more than one place on the line, until the train moves on.",
    "finding position": "After a gap, fixes must agree for two seconds.",
    "position in doubt": "The fixes were too poor or too far apart.",
    "no date": "The table has a calendar, and the recording has no date. Give one with --date.",
    "table expired": f"The recording is from after the table's last day. {_ANOTHER_DAY}",
    "table not yet valid": f"The recording is from before the table's first day. {_ANOTHER_DAY}",
    "off the route": "The train is outside its trip's first and last stops.",
    "reversing": "The train runs against its trip's direction. Name another with --trip.",
    "not stopping": "The train is too fast to stop at the next stop of its trip.",
    "no-advice zone": "The line file allows no advice there.",
    "trial": "The table is a trial's, and this trip is unadvised.",
    "planning": "Started on the move, the unit needs up to three seconds.",
    "end of trip": "The train has reached its last stop, has turned back, or is hours overdue.",
}


def _trips_driven(moments: Sequence[Moment]) -> list[str]:
    """List the trips on which the train moved, or else those that the unit waited for."""
    on_trip = [moment for moment in moments if moment.trip]
    return list(dict.fromkeys(moment.trip for moment in [each for each in on_trip if each.speed] or on_trip))


def replay_json(moments: Sequence[Moment], nearest_trips: Sequence[Row] = ()) -> Row:
    modes: dict[str, float] = defaultdict(float)
    reasons: dict[str, float] = defaultdict(float)
    for moment, following in pairwise(moments):
        seconds = max(following.time - moment.time, 0)
        heard = min(seconds, SILENCE_MS / 1000)
        if moment.advice.mode == NONE:
            reasons[moment.advice.reason] += heard
        else:
            modes[moment.advice.mode] += heard
        if seconds > heard:
            reasons[GAP] += seconds - heard
    compared = (moment for moment in moments if moment.shown and moment.speed)
    same = mean(moment.shown == moment.advice.mode for moment in compared)
    changes = groupby(moments, lambda moment: (moment.advice.mode, moment.advice.reason, moment.trip))
    return {
        "fixes": len(moments),
        "trips": _trips_driven(moments),
        "advice_s": dict(modes),
        "no_advice_s": dict(sorted(reasons.items(), key=lambda pair: -pair[1])),
        "nearest_trips": list(nearest_trips),
        "as_logged_percent": None if same is None else same / PERCENT,
        "off_time_s": median([moment.off_time for moment in moments if moment.speed] or [0.0]),
        "changes": [moment_row(next(group)) for _, group in changes],
    }


def moment_row(moment: Moment) -> Row:
    advice, day = moment.advice, date_of(moment.time)
    return {
        "date": day and day.isoformat(),
        "time": clock(moment.time // 1),
        "time_s": round(moment.time % DAY, 3),
        "trip": moment.trip or None,
        "position_m": None if advice.position is None else advice.position / 100,
        "speed_kmh": None if moment.speed is None else moment.speed / KMH,
        "mode": advice.mode,
        "target_kmh": advice.target_kmh,
        "next_mode": advice.next_mode,
        "next_in_s": None if advice.next_in is None else advice.next_in / 1000,
        "next_stop": moment.next_stop or None,
        "late_s": None if advice.late is None else advice.late / 1000,
        "reason": advice.reason or None,
        "logged_mode": moment.shown or None,
    }


def changes_grid(rows: Sequence[Row], units: DisplayUnits) -> Grid:
    def converted(row: Row) -> Row:
        target, position = row["target_kmh"], row["position_m"]
        return units.convert(row) | {
            "target_kmh": target and units.advised_speed(target),
            "position_m": None if position is None else units.length_figure(position),
        }

    where = {"time": "UTC", "trip": "Trip", "position_m": units.length_name, "speed_kmh": units.speed_name}
    what = {"mode": "Advice", "target_kmh": "Target", "next_stop": "Next stop", "late_s": "Late s"}
    return as_grid(list(map(converted, rows)), where | what | {"reason": "Why none"})


def _why_no_trip(nearest: Sequence[Row]) -> str:
    words = [
        f"{each['trip']} ({abs(each['late_s']) / 60:,.1f} minutes "
        f"{'late' if each['late_s'] > 0 else 'early'})"
        for each in nearest
    ]
    near = sum(abs(each["late_s"]) <= FAR_OFF_TIME_S for each in nearest)
    if near > 1:
        return f"Several trips fit, and none clearly best: {listed(words[:near])}. Name one with --trip."
    if near:
        return f"The train may be on trip {words[0]}, but the unit was not sure. Name it with --trip."
    if nearest:
        return (
            f"No trip is due there within {FAR_OFF_TIME_S // 60} minutes. The nearest is {words[0]}. "
            "Name a trip with --trip, or set the clock with --start."
        )
    return "No trip runs there in that direction on that day. Check the table, or give another --date."


def summary(result: Row) -> list[str]:
    advised = sum(result["advice_s"].values())
    total = advised + sum(result["no_advice_s"].values())
    text = f"The unit would have advised for {advised:,.0f} of {total:,.0f} s."
    if result["as_logged_percent"] is not None:
        text += f" On the move, its mode is the logged one {result['as_logged_percent']:.0f} % of the time."
    sentences = [text if advised else "The unit would have given no advice."]
    for reason, seconds in result["no_advice_s"].items():
        if seconds >= 1 or not advised:
            why = _why_no_trip(result["nearest_trips"]) if reason == NO_TRIP else WHY.get(reason, "")
            sentences.append(f'For {seconds:,.0f} s, "{reason}". {why}'.rstrip())
    if abs(off := result["off_time_s"]) > FAR_OFF_TIME_S:
        sentences.append(
            f"The train runs about {abs(off) / 60:,.0f} minutes {'late' if off > 0 else 'early'}. "
            "If the recording's clock is not the table's, set it with --start."
        )
    return sentences
