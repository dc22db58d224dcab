"""Results as rows of text, for the terminal and the page alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from coastwise.model.display_units import units_of
from coastwise.units import KWH, PERCENT

if TYPE_CHECKING:
    from coastwise.model.curve import Curve
    from coastwise.model.vehicle import Vehicle
    from coastwise.optimiser.run import Balance, Run
    from coastwise.planning.comparison import Point, Saving, Split

Row = dict[str, Any]
SUPPLEMENTS_PERCENT = (2, 5, 10, 20, 35)


@dataclass(frozen=True)
class Grid:
    """A table of text. The word "table" is kept for the file that a unit drives by."""

    headings: list[str]
    rows: list[list[str]]
    total: list[str] | None = None


def kwh(energy: float) -> str:
    return f"{energy / KWH:z.2f}"


def percent(share: float | None, decimals: int = 0) -> str:
    return "" if share is None else f"{share / PERCENT:z.{decimals}f}"


def saving_headline(share: float, baseline: str) -> tuple[str, str]:
    """A saving as a figure and its meaning. A loss is called one, and never a negative saving."""
    figure = percent(abs(share), 1)
    return f"{figure} %", f"{'more' if share < 0 and float(figure) else 'less'} energy than {baseline}"


def saving_text(saving: Saving) -> str:
    """As in "3.1 kWh (8.2 %) less than “capped”"."""
    saved = saving.baseline_energy - saving.energy
    share = "" if saving.share is None else f" ({percent(abs(saving.share), 1)} %)"
    return f"{kwh(abs(saved))} kWh{share} {'less' if saved >= 0 else 'more'} than “{saving.baseline}”"


def runs_grid(runs: Sequence[Run]) -> Grid:
    units = units_of(runs[0].segment.way.line)
    rows = [
        [
            run.segment.name,
            units.length_figure(run.segment.length),
            f"{run.time:.1f}",
            f"{run.speeds.max() / units.speed:.1f}",
            kwh(run.balance.net),
            percent(run.powered_share),
        ]
        for run in runs
    ]
    length, time = sum(run.segment.length for run in runs), sum(run.time for run in runs)
    total = [
        "All",
        units.length_figure(length),
        f"{time:.1f}",
        "",
        kwh(sum(run.balance.net for run in runs)),
        "",
    ]
    return Grid(
        ["Segment", units.length_name, "s", f"Top {units.speed_name}", "kWh", "Powered %"], rows, total
    )


def uses(balance: Balance) -> dict[str, float]:
    """Where the net energy went."""
    return {
        "resistance": balance.resistance,
        "the gradient": balance.gradient,
        "the friction brake": balance.friction_brake,
        "losses": balance.losses,
        "auxiliaries": balance.auxiliaries,
    }


def balance_grid(balances: Mapping[str, Balance], vehicle: Vehicle) -> Grid:
    """Tabulate energy balances, each as a column of kWh and one of shares of what is drawn."""
    rows: dict[str, list[str]] = {}
    for balance in balances.values():
        terms = {source_of(vehicle): balance.drawn, "Regenerated": -balance.regenerated, "Net": balance.net}
        terms |= {f"  to {use}": energy for use, energy in uses(balance).items()}
        for term, energy in terms.items():
            share = energy / balance.drawn if balance.drawn else None
            rows.setdefault(term, [term]).extend([kwh(energy), percent(share)])
    return Grid(["Balance", *(text for heading in balances for text in (heading, "%"))], list(rows.values()))


def source_of(vehicle: Vehicle) -> str:
    return "In fuel" if vehicle.diesel else "From the battery" if vehicle.battery else "At the pantograph"


def curves_grid(curves: Sequence[Curve]) -> Grid:
    def row(curve: Curve) -> list[str]:
        times = [curve.times[0] * (1 + supplement * PERCENT) for supplement in (0, *SUPPLEMENTS_PERCENT)]
        energies = [kwh(curve.energy_at(time)) if time <= curve.times[-1] else "" for time in times]
        return [curve.name, f"{curve.times[0]:.1f}", *energies]

    supplements = [f"+{supplement} %" for supplement in SUPPLEMENTS_PERCENT]
    return Grid(["Segment", "Least s", "Flat out", *supplements], [row(curve) for curve in curves])


def split_grid(split: Split) -> Grid:
    """Lay out the given and the best times. Times that cannot be kept get a column of their own."""
    sides = {"Baseline" if split.written_times else "Given": split.given} if split.given else {}
    sides["Best"] = split.optimal
    with_shares = all(point.powered_share is not None for point in split.optimal)

    def cells(points: Sequence[Point], is_total: bool = False) -> list[str]:
        share = ["" if is_total else percent(points[0].powered_share)] * with_shares
        return [
            f"{sum(point.time for point in points):.2f}",
            kwh(sum(point.energy for point in points)),
            *share,
        ]

    units = ["s", "kWh", "powered %"][: 2 + with_shares]
    grid = Grid(
        ["Segment", *(f"{side} {unit}" for side in sides for unit in units), "1 s more saves Wh"],
        [
            [
                curve.name,
                *(cell for points in sides.values() for cell in cells([points[index]])),
                f"{curve.worth_at(split.optimal[index].time) / KWH * 1000:z.0f}",
            ]
            for index, curve in enumerate(split.curves)
        ],
        ["All", *(cell for points in sides.values() for cell in cells(points, is_total=True)), ""],
    )
    if written := split.written_times:
        column = ["Given s", *(f"{time:.2f}" for time in (*written, sum(written)))]
        for row, cell in zip([grid.headings, *grid.rows, grid.total or []], column, strict=True):
            row.insert(1, cell)
    return grid


def savings_grid(savings: Sequence[Saving]) -> Grid:
    rows = [
        [
            saving.baseline,
            f"{saving.baseline_time:.1f}",
            kwh(saving.baseline_energy),
            kwh(saving.baseline_energy - saving.energy),
            percent(saving.share, 1),
        ]
        for saving in savings
    ]
    return Grid(["Baseline", "Running s", "kWh", "Saved kWh", "Saved %"], rows)


def as_grid(rows: Sequence[Row], headings: Mapping[str, str]) -> Grid:
    """Tabulate the keys of `headings`, less any for which no row has a value."""
    keys = [key for key in headings if not rows or any(row[key] not in (None, "") for row in rows)]
    cells = [[cell_text(row[key], _decimals(key)) for key in keys] for row in rows]
    return Grid([headings[key] for key in keys], cells)


def _decimals(key: str) -> int:
    return 1 if key.endswith("_kwh") or key in ("over_plan_percent", "saving_percent") else 0


def cell_text(value: Any, decimals: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:z.{decimals}f}" if isinstance(value, float) else str(value)
