"""What advice could save on recorded trips, and whether the recordings can show it at all.

Every doubt is settled against the saving. The best driving keeps to the recorded stands, running times and
checks, to the recorded speeds where limits are guessed, and to the recorded effort if the vehicle has more.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import cycle, islice

import numpy as np
from numpy.typing import NDArray

from coastwise.errors import InputError
from coastwise.model.line import Line
from coastwise.model.steps import Floats, Steps, combined
from coastwise.model.vehicle import Vehicle
from coastwise.parallel import tracked
from coastwise.pilot.blocks import Ways, batched, cut_blocks, half_width, ways_of
from coastwise.pilot.calibration import COASTING_NOISE_MPS2, FORCE_NOISE_MPS2, GENTLE_SHARE, fit_efforts
from coastwise.pilot.gradients import measure_profile, shows_hills
from coastwise.pilot.limits import seen_limits
from coastwise.pilot.matching import Passes, Placed, on_line
from coastwise.pilot.passes import Sample
from coastwise.pilot.runs import Comparison, compare, simulate_perfect_run
from coastwise.pilot.stands import AT_PLATFORM_M
from coastwise.units import PERCENT, PERMILLE
from coastwise.wording import counted

HIGHEST_FLOOR = 0.05
SHORTEST_RUN_M = 50.0
FLOOR_RUNS = 100  # simulated, to find the noise floor
MOST_EXAMPLES = 12
# The bench's typical driver uses more than the best driving in the same times, by about so many seconds'
# worth of each run's energy: at least, usually and at most.
TYPICAL_EXCESS_S = 1.0, 4.0, 7.0
MODEL_ERROR = 0.01  # of the ceiling, which no number of runs lessens
FEWEST_RUNS = 3  # to have an interval
UNKNOWN_GRADIENTS = "on unknown gradients"


@dataclass(eq=False)
class Totals:
    """The runs on one segment, in one direction. Each has its batch, and what `sums` adds up."""

    name: str
    length: float
    runs: list[tuple[int, float, float, float, float]] = field(default_factory=list)

    @property
    def sums(self) -> Floats:
        """Distance, time, recorded energy and best energy."""
        return np.asarray(np.sum(self.runs, axis=0)[1:])

    @property
    def means(self) -> list[float]:
        """Time, recorded energy and best energy for one passage, which a signal may cut into several runs."""
        distance, *others = self.sums.tolist()
        return [each * self.length / distance for each in others]


@dataclass(frozen=True)
class Saving:
    """Shares of the recorded energy, with the noise floor taken off."""

    ceiling: float
    ceiling_interval: tuple[float, float]
    typical: float
    interval: tuple[float, float]
    excess: float  # of the typical driver, as a share of the best driving's energy


@dataclass(frozen=True, eq=False)
class Assessment:
    line: Line
    vehicle: Vehicle
    sample: Sample
    segments: list[Totals]
    examples: list[Comparison]  # one for each of the first segments
    floor: float | None
    saving: Saving | None
    refusals: list[str]  # why no figure can be quoted, and what to record
    remarks: list[str]
    is_taken_as_level: bool = False  # on its file's word alone


def assess(line: Line, vehicle: Vehicle, sample: Sample) -> Assessment:
    passes, remarks = on_line(line, sample), list[str]()
    line, is_taken_as_level = _with_doubted_gradients(line, vehicle, passes, remarks)
    runs, left_out = [], Counter[str]()
    for batch, placed in batched(passes):
        if reason := _unusable(placed, line):
            left_out[reason] += 1
        else:
            runs.append((batch, placed))
    if left_out[UNKNOWN_GRADIENTS] > len(runs):
        refusal = (
            "The gradients are unknown, and hills that are taken as level show a false saving. Put the "
            f"railway's own in {line.source} and clear gradient_error_permille, or record heights on 20 or "
            "more passes for `coastwise survey --line`."
        )
        return Assessment(line, vehicle, sample, [], [], None, None, [refusal], remarks)
    line = _with_seen_limits(line, passes, remarks)
    vehicle = _cautious_vehicle(line, vehicle, passes, remarks)
    ways = ways_of(line, vehicle)
    segments, examples, kept = _compare_all(runs, ways, vehicle, left_out, remarks)
    if left_out := +left_out:
        reasons = "; ".join(f"{counted(count, 'move')} {why}" for why, count in left_out.items())
        remarks.append(f"Left out: {reasons}.")
    if not segments:
        refusal = "No run is recorded whole. Record from before one stop until after the next, with no gaps."
        return Assessment(line, vehicle, sample, [], [], None, None, [refusal], remarks)
    floor, refusals = _noise_floor(kept, ways)
    rows = np.array([run for segment in segments for run in segment.runs])
    if rows[:, 3].sum() <= 0 or rows[:, 4].sum() <= 0:
        refusals.append("These runs return more energy than they use. Record both directions.")
    if len(set(rows[:, 0])) < FEWEST_RUNS:
        refusals.append("There are too few whole runs to tell a saving from chance. Record more passes.")
    saving = None if refusals else _saving(rows, floor)
    return Assessment(
        line, vehicle, sample, segments, examples, floor, saving, refusals, remarks, is_taken_as_level
    )


def _with_doubted_gradients(
    line: Line, vehicle: Vehicle, passes: Passes, remarks: list[str]
) -> tuple[Line, bool]:
    """Raise the error of gradients that the recordings belie. Say too if it is level by its file alone."""
    profile, is_level = measure_profile(passes, line.extent), not line.gradients.values.any()
    is_unconfirmed = is_level and bool(np.isfinite(profile.errors).mean() < 0.5)
    if is_level and any(note.startswith("No gradients are known") for note in line.notes):  # an older import
        error = np.inf
    elif error := profile.disagreement(line):
        remarks.append(
            f"The recorded heights differ from the line's gradients by {error / PERMILLE:.0f} ‰, "
            "which counts as their error."
        )
    elif is_unconfirmed and np.isfinite(line.gradient_errors.values).any():
        blocks = cut_blocks(passes, ways_of(line, vehicle), vehicle, COASTING_NOISE_MPS2)
        if shows_hills(blocks, vehicle):
            error = np.inf
            remarks.append("The line file is level, but trains gain speed one way and lose it the other.")
    errors = combined(line.gradient_errors, Steps.of([], error), np.maximum)
    return replace(line, gradient_errors=errors), is_unconfirmed


def _with_seen_limits(line: Line, passes: Passes, remarks: list[str]) -> Line:
    """Lower guessed limits to the recorded speeds."""

    def cautious(number: int, route: Line) -> Line:
        seen = combined(
            route.guessed,
            seen_limits(line, passes, number),
            lambda guess, limit: np.where(guess, limit, np.inf),
        )
        return route.with_limits(lambda direction: combined(route.limits_for(direction), seen, np.fmin))

    if not any(route.guessed.values.any() for route in line.routes):
        return line
    remarks.append(
        "Where limits are guessed, the best driving keeps to the recorded speeds. "
        "It may do better with the real ones."
    )
    branches = (replace(each, line=cautious(at, each.line)) for at, each in enumerate(line.branches, 1))
    return replace(cautious(0, line), branches=tuple(branches))


def _cautious_vehicle(line: Line, vehicle: Vehicle, passes: Passes, remarks: list[str]) -> Vehicle:
    figures, fitted = fit_efforts(
        cut_blocks(passes, ways_of(line, vehicle), vehicle, FORCE_NOISE_MPS2), vehicle
    )
    gentler = [
        each.name.lower() for each in figures if each.value and each.value < GENTLE_SHARE * each.before
    ]
    if not gentler:
        return vehicle
    remarks.append(
        f"The recordings show less {' and '.join(gentler)} than the vehicle's file allows, so the best "
        "driving keeps to what they show."
    )
    return fitted


def _unusable(placed: Placed, line: Line) -> str:
    if not placed.is_whole:
        return "with a gap, or partly off the line"
    if placed.length < SHORTEST_RUN_M:
        return f"under {SHORTEST_RUN_M:g} m"
    return "" if np.isfinite(placed.gradient_error(line.routes[placed.route])) else UNKNOWN_GRADIENTS


def _compare_all(
    runs: Sequence[tuple[int, Placed]],
    ways: Ways,
    vehicle: Vehicle,
    left_out: Counter[str],
    remarks: list[str],
) -> tuple[list[Totals], list[Comparison], list[Comparison]]:
    """Return the totals by segment, an example of each, and runs from all over for the noise floor."""
    totals: dict[tuple[int, int, int, int], Totals] = {}
    wastes: dict[Totals, list[tuple[float, Placed]]] = defaultdict(list)
    kept, checked, too_fast = [], 0, 0
    chosen = set(np.random.default_rng(0).permutation(len(runs))[:FLOOR_RUNS].tolist())
    for number, (batch, placed) in enumerate(tracked(runs, "Driving each run at its best", len(runs))):
        way = ways[placed.route, placed.direction]
        try:
            found = compare(placed, way, vehicle)
        except InputError:
            left_out["that the vehicle could not make"] += 1
            continue
        stops = way.line.stops[:: placed.direction]
        marks = np.array([stop.mark(placed.direction) for stop in stops]) * placed.direction
        start, end = np.searchsorted(marks, placed.positions[[0, -1]] + [AT_PLATFORM_M, -AT_PLATFORM_M])
        first = int(np.clip(start - 1, 0, len(marks) - 2))
        last = int(np.clip(end, first + 1, len(marks) - 1))
        new = Totals(f"{stops[first].name} to {stops[last].name}", marks[last] - marks[first])
        segment = totals.setdefault((placed.route, -placed.direction, first, last), new)
        segment.runs.append(
            (batch, placed.length, np.ptp(placed.times), found.recorded_energy, found.best_energy)
        )
        wastes[segment].append((found.recorded_energy - found.best_energy, placed))
        kept += [found] * (number in chosen)
        checked, too_fast = checked + found.is_checked, too_fast + found.is_too_fast
    if checked:
        remarks.append(
            f"On {counted(checked, 'run')} the train slows or crawls on the way. So does the best driving."
        )
    if too_fast:
        remarks.append(
            f"No saving is counted on {counted(too_fast, 'run')} faster than the vehicle and limits allow."
        )
    segments = [totals[key] for key in sorted(totals)]
    if len({direction for _, direction, *_ in totals}) == 1:
        remarks.append("Only one direction is recorded. The other may differ, above all on gradients.")
    middling = (
        sorted(wastes[each], key=lambda run: run[0])[len(each.runs) // 2][1]
        for each in segments[:MOST_EXAMPLES]
    )
    return segments, [compare(each, ways[each.route, each.direction], vehicle) for each in middling], kept


def _noise_floor(compared: Sequence[Comparison], ways: Ways) -> tuple[float, list[str]]:
    """Return the saving that a perfect driver would seem to leave, and a refusal if that is too much."""
    chance = np.random.default_rng(0)
    errors = [each.placed.gradient_error(each.best.segment.way.line) for each in compared]

    def floor(sizes: Sequence[float]) -> float:
        energies = [(0.0, 0.0)]
        cases = islice(cycle(zip(compared, sizes, strict=True)), FLOOR_RUNS)
        for each, error in tracked(cases, "Finding the noise floor", FLOOR_RUNS):
            with suppress(InputError):
                if perfect := simulate_perfect_run(each, error, chance):
                    found = compare(perfect, each.best.segment.way, each.best.segment.vehicle)
                    energies.append((found.recorded_energy, found.best_energy))
        used, least = np.sum(energies, axis=0)
        return float((used - least) / abs(used)) if used else 1.0

    whole = floor(errors)
    if abs(whole) <= HIGHEST_FLOOR:
        return max(whole, 0), []
    remedy = "Record the receiver's own speed, as speed_mps in CSV, every second and under open sky."
    if any(errors) and abs(floor([0.0] * len(errors))) < abs(whole) / 2:
        remedy = (
            f"Most of that is from the gradients' error of {np.mean(errors) / PERMILLE:.1f} ‰. Put the "
            "railway's own in the line file, or survey again: four times the passes halve the error."
        )
    return abs(whole), [
        f"The noise floor is {abs(whole) / PERCENT:.1f} %: a perfect driver would be misjudged by that much, "
        f"where {HIGHEST_FLOOR / PERCENT:g} % is the most allowed. {remedy}"
    ]


def _saving(rows: Floats, floor: float) -> Saving:
    batches, _, times, used, least = rows.T

    def seeming(kept: NDArray[np.bool_]) -> float:
        return float(1 - least[kept].sum() / used[kept].sum())

    raw, width = seeming(batches >= 0), half_width(batches, seeming) + MODEL_ERROR
    # Noise inflates a poor driver's energy less than a perfect one's, so the truth may be as high as `raw`.
    low, ceiling, high = np.clip([raw - 1.5 * floor - width, raw - floor, raw + width], 0, 1).tolist()
    best, usual, worst = (seconds / float(times.mean()) for seconds in TYPICAL_EXCESS_S)
    least_saved, typical, most_saved = (
        1 - (1 - share) * (1 + excess) for share, excess in ((low, worst), (ceiling, usual), (high, best))
    )
    return Saving(ceiling, (low, high), max(typical, 0), (least_saved, max(most_saved, 0)), usual)
