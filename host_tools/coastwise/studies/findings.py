"""What a study found, in one form for the terminal, the report and JSON."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from markupsafe import Markup

from coastwise.report.pages import Section, listed, render
from coastwise.report.tables import Grid
from coastwise.units import PERCENT

NOTHING = "–"
MOST_HEADLINES = 4

# Results in the units, and under the names, of the JSON.
Figures = dict[str, Any]


@dataclass(frozen=True)
class Chapter:
    title: str
    text: str
    grids: Sequence[Grid] = ()
    draw: Callable[[], Sequence[Markup]] = tuple  # called only for a report
    key: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Findings:
    subtitle: str
    headlines: Sequence[tuple[str, str]]  # a figure, and what it is
    chapters: Sequence[Chapter]
    result: Figures
    impossible: Sequence[str] = ()  # each run that cannot be made: which, where and why
    notes: Sequence[str] = ()

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            " ".join(part.subtitle for part in parts if part.subtitle),
            [headline for part in parts for headline in part.headlines][:MOST_HEADLINES],
            [chapter for part in parts for chapter in part.chapters],
            {name: value for part in parts for name, value in part.result.items()},
            [reason for part in parts for reason in part.impossible],
            [note for part in parts for note in part.notes],
        )

    def json(self) -> Figures:
        return self.result | {"impossible": list(self.impossible), "notes": list(self.notes)}

    def parts(self, title: str) -> list[str | Grid]:
        """Return the findings as sentences and grids for the terminal."""
        parts: list[str | Grid] = [title, self.subtitle, ""]
        parts += [f"  {figure}  {meaning}" for figure, meaning in self.headlines]
        parts += [""]
        for chapter in self.chapters:
            if chapter.grids:
                parts += [f"{chapter.title}. {chapter.text}", *chapter.grids]
        return [
            *parts,
            *(f"Impossible: {reason}" for reason in self.impossible),
            *(f"Note: {note}" for note in self.notes),
        ]

    def page(self, title: str) -> bytes:
        sections = [
            Section(each.title, each.text, each.draw(), each.grids, each.key) for each in self.chapters
        ]
        sections[1:1] = listed("Runs that cannot be made", self.impossible)
        answer = "".join(f"{figure} {meaning}." for figure, meaning in self.headlines[:1])
        if self.impossible:
            answer += " Some runs cannot be made, and are listed below."
        return render(title, self.subtitle, self.headlines, sections, self.notes, answer)


def figure(value: float | None, decimals: int = 0, sign: str = "") -> str:
    """A number for a table. Thousands are set apart by a space, which no country reads as a decimal sign."""
    return NOTHING if value is None else f"{value:{sign}z,.{decimals}f}".replace(",", "\N{NO-BREAK SPACE}")


def figures_grid(rows: Iterable[Figures], *columns: tuple[str, str, int]) -> Grid:
    """Tabulate `rows`. Each column is a heading, a key and its decimals. Text is shown as it is."""

    def cell(value: str | float | None, decimals: int) -> str:
        return value if isinstance(value, str) else figure(value, decimals)

    cells = [[cell(row.get(key), decimals) for _, key, decimals in columns] for row in rows]
    return Grid([heading for heading, _, _ in columns], cells)


def reasons(cases: Iterable[tuple[str, str | None]]) -> list[str]:
    """Word each reason once, with the cases that it makes impossible, from (case, reason) pairs."""
    names: dict[str, list[str]] = {}
    for name, reason in cases:
        if reason:
            names.setdefault(reason, []).append(name)
    return [f"{'; '.join(those)}: {reason}" for reason, those in names.items()]


def energy_figure(amount: float) -> str:
    """Format an amount of energy, with a decimal if it is under 10."""
    return figure(amount, 1 if abs(amount) < 10 else 0)


def money(amount: float | None) -> str:
    """Round a sum of money to four significant digits, and format it."""
    return figure(amount and float(f"{amount:.4g}"))


def span(values: Sequence[float], decimals: int = 0, sign: str = "") -> str:
    """Format the range of `values`, or one figure if its ends are the same."""
    return " to ".join(dict.fromkeys(figure(end(values), decimals, sign) for end in (min, max)))


def percent_of(part: float, whole: float) -> float | None:
    """Return `part` in percent, or None if `whole` is not positive, as for a run downhill."""
    return part / whole / PERCENT if whole > 0 else None


def without_empty_columns(grid: Grid) -> Grid:
    kept = [
        column
        for column in range(len(grid.headings))
        if not column or any(row[column] not in ("", NOTHING) for row in grid.rows)
    ]
    return Grid(
        [grid.headings[column] for column in kept],
        [[row[column] for column in kept] for row in grid.rows],
        grid.total and [grid.total[column] for column in kept],
    )
