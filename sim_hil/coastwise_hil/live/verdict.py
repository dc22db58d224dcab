"""What the live view says when the trip has ended."""

from collections.abc import Iterator

from coastwise.model.display_units import units_of
from coastwise.planning.comparison import BASELINES, Saving
from coastwise.report.tables import saving_text
from coastwise_hil.bench.baselines import unadvised
from coastwise_hil.bench.day import Day
from coastwise_hil.report import trip as report
from coastwise_hil.trip.record import Record

SAME_ARRIVAL_S = 10  # beyond this, a difference in energy owes much to the difference in time


def verdicts(record: Record) -> Iterator[str]:
    """Yield how the trip ended, what it saved against a named baseline, and what it met.

    Where the baseline must first be driven, which takes seconds, a verdict without it comes first.
    """
    met = [*report.holds(record), *report.events(record, units_of(record.plan.line))]

    def verdict(*saving: str) -> str:
        return " ".join([report.outcome(record), *saving, *met])

    if record.mishaps:
        yield verdict("No saving is given for a trip that missed a stop or passed a signal.")
    elif saved := report.trip_savings(record):
        yield verdict(*(f"That is {saving_text(each)}: {BASELINES[each.baseline]}." for each in saved))
    elif record.driver == "unadvised" and not record.incidents:
        yield verdict("This driver took no advice, so there is no saving.")
    else:
        yield verdict("The saving is being worked out.")
        yield verdict(_against_unadvised(record))


def _against_unadvised(record: Record) -> str:
    other = unadvised(Day([record])).records[0]
    saving = Saving("unadvised", other.arrivals[-1] - other.departures[0], other.energy, record.energy)
    caveat = ", so the comparison is not fair" if abs(record.late - other.late) > SAME_ARRIVAL_S else ""
    return (
        f"That is {saving_text(saving)}: a simulated driver with no advice, who met the same holds, "
        f"signals and orders, and arrived {report.lateness(other.late)}{caveat}."
    )
