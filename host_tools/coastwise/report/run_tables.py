"""The three strategies side by side, as rows of text."""

from coastwise.model.display_units import DisplayUnits, units_of
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.duty_cycle import DutyCycle, DutyCycles
from coastwise.optimiser.histograms import CONTROLLER_CLASSES, Histogram, Histograms
from coastwise.optimiser.indicators import indicators, litres, missing, phases
from coastwise.report import tables
from coastwise.report.run_remarks import impossibilities, remarks
from coastwise.report.tables import Grid, percent
from coastwise.units import KWH

PHASES = (
    "The four phases make up the run. Holding a speed downhill takes the brake. "
    "Shares of energy are of what is drawn."
)


def _haulage(kind: str) -> dict[str, tuple[str, int]]:
    return {
        f"{kind}_tkm": (f"{kind.capitalize()} tonne-km", 0),
        f"{kind}_wh_per_tkm": ("  Wh/tkm, net", 1),
        f"{kind}_wheel_wh_per_tkm": ("  Wh/tkm at the wheel", 1),
        f"{kind}_s_per_tkm": ("  s/tkm", 3),
        f"{kind}_tkm_per_h": ("  tkm/h", 0),
    }


# By group and key: each indicator's label, and its decimals.
LABELS = {
    "Time and speed": {
        "running_time_s": ("Running time, s", 1),
        "whole_time_s": ("  with stops", 1),
        "mean_speed_kmh": ("Mean speed, {speed}", 1),
        "commercial_speed_kmh": ("  with stops", 1),
        "top_speed_kmh": ("Top speed, {speed}", 1),
    },
    "Energy": {
        "energy_kwh": ("Net, kWh", 2),
        "fuel_litres": ("  in litres", 2),
        "drawn_kwh": ("{source}, kWh", 2),
        "wheel_kwh": ("At the wheel, kWh", 2),
        "auxiliaries_kwh": ("Auxiliaries, kWh", 2),
        "resistor_losses_kwh": ("Starting resistors, kWh", 2),
        "standing_kwh": ("Extra at stops, kWh", 2),
        "standing_litres": ("  in litres", 2),
        "efficiency_percent": ("Mean efficiency, %", 1),
        "mean_power_kw": ("Mean power in traction, kW", 0),
        "mean_power_percent": ("  % of continuous", 0),
    },
    "Haulage": _haulage("trailing") | _haulage("gross"),
    "Motors": {
        "peak_motor_current_a": ("Peak current, A", 0),
        "peak_motor_current_percent": ("Peak current, % of continuous", 0),
        "rms_motor_current_a": ("RMS current, A", 0),
        "rms_motor_current_percent": ("RMS current, % of continuous", 0),
        "peak_temperature_c": ("Peak temperature, °C", 1),
        "peak_temperature_at_m": ("  at, {distance}", 3),
        "final_temperature_c": ("Final temperature, °C", 1),
    },
    "Supply": {
        "mean_voltage_v": ("Mean voltage, V", 0),
        "lowest_voltage_v": ("Lowest voltage, V", 0),
        "lowest_voltage_at_m": ("  at, {distance}", 3),
        "mean_current_a": ("Mean line current, A", 0),
        "peak_line_current_a": ("Peak line current, A", 0),
        "supply_losses_kwh": ("Lost in the supply, kWh", 2),
    },
    "Battery": {
        "battery_mass_percent": ("Share of the mass, %", 1),
        "peak_battery_kw": ("Peak power, kW", 0),
        "lowest_charge_percent": ("Lowest charge, %", 1),
        "final_charge_percent": ("Final charge, %", 1),
        "range_km": ("Range at this rate, {distance}", 0),
    },
}
MAIN_PHASES = 4
PHASE_LABELS = {
    "power": "Power",
    "hold": "Hold",
    "coast": "Coast",
    "brake": "Brake",
    "electric_brake": "  electric brake on",
    "friction_brake": "  friction brake on",
    "on_resistors": "  on resistors",
    "heat_limited": "  limited by heat",
    "voltage_limited": "  limited by voltage",
}


def conditions(vehicle: Vehicle) -> str:
    """The vehicle's name, with what it runs on."""
    words = [vehicle.name]
    if vehicle.supply:
        words.append(f"fed by {vehicle.supply.name}")
    if vehicle.driven_mass:
        words.append(f"on {vehicle.rail} rail")
    if vehicle.battery and vehicle.battery.in_winter:
        words.append("in winter")
    return ", ".join(words)


def amount(cycle: DutyCycle) -> str:
    """The net energy, as what the train pays for."""
    fuel = litres(cycle.vehicle, cycle.balance.net).get("fuel_litres")
    return f"{tables.kwh(cycle.balance.net)} kWh" if fuel is None else f"{fuel:.2f} litres"


def answer(cycles: DutyCycles, strategy: str) -> str:
    chosen = cycles[strategy]
    first, last, units = chosen.runs[0].segment, chosen.runs[-1].segment, _units(chosen)
    stops = first.way.line.stops
    return (
        f"From {stops[first.origin].name} to {stops[last.destination].name}, "
        f"{units.distance_text(chosen.length)}, the {strategy} run takes "
        f"{chosen.running_time:.0f} s without its stops, and {amount(chosen)}."
    )


def _units(cycle: DutyCycle) -> DisplayUnits:
    return units_of(cycle.runs[0].segment.way.line)


def terminal_parts(cycles: DutyCycles, strategy: str) -> list[str | Grid]:
    chosen, shortest = cycles[strategy], cycles["fastest"].running_time
    line, vehicle = chosen.runs[0].segment.way.line, chosen.vehicle
    supplement = (cycles["optimal"].allowed_time or shortest) / shortest - 1
    return [
        f"{line.name} with {conditions(vehicle)}: {strategy} driving, simulated.",
        answer(cycles, strategy),
        tables.runs_grid(chosen.runs),
        f"Side by side, with a supplement of {percent(supplement, 1)} % for capped and optimal.",
        *impossibilities(cycles),
        *remarks(cycles, units_of(line)),
        *indicator_grids(cycles),
        balances_grid(cycles),
        PHASES,
        *phase_grids(cycles),
        *histogram_grids(cycles),
        f"Seconds of traction on the {strategy} run, by wheel force and speed:",
        force_grid(chosen),
        *(f"Left out. {lack}" for lack in missing(vehicle)),
    ]


def indicator_grids(cycles: DutyCycles) -> list[Grid]:
    units, source = _units(cycles["fastest"]), tables.source_of(cycles["fastest"].vehicle)
    names = {"source": source, "speed": units.speed_name, "distance": units.distance_name}
    found = [units.convert(indicators(cycle)) for cycle in cycles.values()]
    grids = []
    for group, labels in LABELS.items():
        rows = [
            [label.format(**names), *(f"{one[key]:z.{places}f}" if key in one else "" for one in found)]
            for key, (label, places) in labels.items()
            if any(key in one for one in found)
        ]
        if rows:
            grids.append(Grid([group, *map(str.capitalize, cycles)], rows))
    return grids


def balances_grid(cycles: DutyCycles) -> Grid:
    balances = {f"{name.capitalize()} kWh": cycle.balance for name, cycle in cycles.items()}
    return tables.balance_grid(balances, cycles["fastest"].vehicle)


def phase_grids(cycles: DutyCycles) -> list[Grid]:
    """Tabulate the phases of driving three times: by distance, time and energy."""
    found = [phases(cycle) for cycle in cycles.values()]
    units = _units(cycles["fastest"])
    measures = [
        (
            f"Distance, {units.distance_name}",
            "distance_m",
            units.distance,
            2,
            [cycle.length for cycle in cycles.values()],
        ),
        ("Time, s", "time_s", 1, 0, [cycle.running_time for cycle in cycles.values()]),
        ("Net kWh", "energy_kwh", 1, 2, [cycle.balance.drawn / KWH for cycle in cycles.values()]),
    ]
    grids = []
    for title, key, unit, places, totals in measures:
        rows = [[PHASE_LABELS[phase]] for phase in found[0]]
        for one, total in zip(found, totals, strict=True):
            for row, figures in zip(rows, one.values(), strict=True):
                row += [
                    f"{figures[key] / unit:z.{places}f}",
                    percent(figures[key] / total if total else None),
                ]
        rows.insert(MAIN_PHASES, ["In any phase", *[""] * 2 * len(cycles)])
        grids.append(Grid([title, *(text for name in cycles for text in (name.capitalize(), "%"))], rows))
    return grids


def histogram_grids(cycles: DutyCycles) -> list[Grid]:
    """Shares of the running time, by speed and by controller position."""
    units = _units(cycles["fastest"])
    found = [Histograms(cycle, units.speed) for cycle in cycles.values()]
    speeds = [f"to {edge:g} {units.speed_name}" for edge in found[0].speed_edges[1:]]

    def grid(title: str, classes: list[str], histograms: list[Histogram]) -> Grid:
        shares = zip(*(one.seconds / one.seconds.sum() for one in histograms), strict=True)
        rows = [
            [name, *(percent(share, 1) for share in row)] for name, row in zip(classes, shares, strict=True)
        ]
        return Grid([f"{title}, % of time", *map(str.capitalize, cycles)], rows)

    return [
        grid("Speed", speeds, [one.speed for one in found]),
        grid("Controller", CONTROLLER_CLASSES, [one.controller for one in found]),
    ]


def force_grid(cycle: DutyCycle) -> Grid:
    """Seconds of traction in each class of force and speed, by the classes' upper edges."""
    units = _units(cycle)
    found = Histograms(cycle, units.speed)
    rows = [
        [f"to {edge:g} kN", *(f"{time:.0f}" if time >= 0.5 else "" for time in seconds)]
        for edge, seconds in zip(found.force_edges_kn[1:], found.force_by_speed.seconds, strict=True)
    ]
    return Grid([f"Up to {units.speed_name}", *(f"{edge:g}" for edge in found.speed_edges[1:])], rows[::-1])
