"""The key of a scenario that has a recording played, in place of a simulated train."""

from datetime import timedelta

from coastwise.errors import InputError
from coastwise.model.trip_log import date_of
from coastwise.parsing.toml_entry import Entry
from coastwise.planning.plan import TripPlan
from coastwise.review.replay import Overrides, input_of, open_recording
from coastwise.units import DAY, nearest_time
from coastwise_hil.bench.playback import Burst, bursts_of
from coastwise_hil.scenarios import disturbances, fitting

DRIVER = "recorded"
_OF_A_SIMULATION = [
    key for key in ("driver", "day", *fitting.KEYS, *disturbances.KEYS) if key != "no_trip_sentence"
]
# The rest need the train's true place or energy, or would judge the recorded driver and not the unit.
_MEASURES = [
    "min_advised_percent",
    "min_advised_running_percent",
    "max_changes_a_segment",
    "min_instruction_s",
    "max_wrong_trips",
]


def refuse_simulation(top: Entry, expect: Entry | None) -> None:
    top.refuse_idle(_OF_A_SIMULATION, "on a recording")
    if "timetable" in top and "trip" not in top:
        raise top.fault(
            "recording", "a recording is judged by its trip's limits and stops. Name that with trip."
        )
    for key in expect.values if expect else ():
        if expect and key not in _MEASURES:
            raise expect.fault(key, f"a recording cannot show {key}. Use any of {', '.join(_MEASURES)}.")


def read_bursts(top: Entry, plan: TripPlan, table: bytes) -> list[Burst]:
    """Return what the unit is sent. An undated recording takes the trip's date."""
    trip, day = plan.trip, None
    recording = open_recording(top.path("recording"), trip.name, top.file.encoding)
    if trip.day and recording.fixes and not date_of(first := recording.fixes[0].time):
        day = trip.day + timedelta(nearest_time(first, trip.departure) // DAY)
    told = Overrides("" if top.flag("no_trip_sentence") else trip.name, day)
    sentences = b"".join(data for _, data in input_of(table, recording, told))
    if not (bursts := list(bursts_of(sentences, trip.departure))):
        raise InputError(f"{recording.source}: it has no whole fix to play. Check that it is the right file.")
    return bursts
