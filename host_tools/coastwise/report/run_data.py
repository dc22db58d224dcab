"""A run for other programs: as JSON, and step by step as CSV."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np

from coastwise.model.sources import JOULES_A_LITRE
from coastwise.model.steps import Floats
from coastwise.optimiser.duty_cycle import DutyCycle, DutyCycles
from coastwise.optimiser.histograms import CONTROLLER_CLASSES, Histogram, Histograms, controller_positions
from coastwise.optimiser.indicators import indicators, litres, missing, phases
from coastwise.optimiser.run import Run
from coastwise.parsing.cells import as_text, csv_bytes
from coastwise.report.run_remarks import remarks
from coastwise.units import KILO, KMH, KWH, PERCENT, PERMILLE


def run_json(cycles: DutyCycles, strategy: str) -> dict[str, Any]:
    chosen = cycles[strategy]
    return {
        "strategy": strategy,
        "running_time_s": chosen.running_time,
        "energy_kwh": chosen.balance.net / KWH,
        **litres(chosen.vehicle, chosen.balance.net),
        "balance_kwh": _balance(chosen),
        "segments": [
            {"name": run.segment.name, "time_s": run.time, "energy_kwh": run.balance.net / KWH}
            for run in chosen.runs
        ],
        "strategies": {
            name: {
                "indicators": indicators(cycle),
                "balance_kwh": _balance(cycle),
                "phases": phases(cycle),
                "histograms": _histograms(Histograms(cycle)),
                "impossible": cycle.flat_battery,
            }
            for name, cycle in cycles.items()
        },
        "missing": missing(chosen.vehicle),
        "notes": [*chosen.runs[0].segment.way.line.notes, *remarks(cycles)],
    }


def _balance(cycle: DutyCycle) -> dict[str, float]:
    return {term: energy / KWH for term, energy in asdict(cycle.balance).items()}


def _histograms(found: Histograms) -> dict[str, Any]:
    def counts(histogram: Histogram) -> dict[str, Any]:
        return {"time_s": histogram.seconds.tolist(), "distance_m": histogram.metres.tolist()}

    return {
        "speed": {"edges_kmh": found.speed_edges.tolist(), **counts(found.speed)},
        "controller": {"classes": CONTROLLER_CLASSES, **counts(found.controller)},
        "force_by_speed": {"edges_kn": found.force_edges_kn.tolist(), **counts(found.force_by_speed)},
    }


def steps_csv(cycles: DutyCycles) -> bytes:
    first = cycles["fastest"].runs[0]
    header = ["strategy", "next_stop", "phase", *_columns(first, 0, 0)]
    return csv_bytes(chain([header], *(_rows(name, cycle) for name, cycle in cycles.items())))


def _rows(strategy: str, cycle: DutyCycle) -> Iterator[list[str]]:
    time = energy = 0.0
    for run, dwell in zip(cycle.runs, [*cycle.dwells, 0], strict=True):
        stop = as_text(run.segment.way.line.stops[run.segment.destination].name)
        steps = np.column_stack(list(_columns(run, time, energy).values())).round(4) + 0.0
        for phase, values in zip(run.phases.tolist(), steps.tolist(), strict=True):
            yield [strategy, stop, phase.lower(), *(f"{value:.12g}" for value in values)]
        time, energy = time + run.time + dwell, energy + run.balance.net


def _columns(run: Run, time: float, energy: float) -> dict[str, Floats]:
    """A run's columns. Position, time, speed and totals are at each step's end, and the rest are means."""
    segment, vehicle = run.segment, run.segment.vehicle
    used = energy + np.cumsum(run.drawn - run.regenerated)
    columns = {
        "position_m": segment.posts[1:],
        "time_s": time + np.cumsum(run.durations),
        "speed_kmh": run.speeds[1:] / KMH,
        "limit_kmh": np.sqrt(2 * segment.limit_energy[1:]) / KMH,
        "step_m": segment.steps,
        "step_s": run.durations,
        "gradient_permille": segment.gradients / PERMILLE,
        "acceleration_mps2": run.accelerations,
        "controller_percent": controller_positions(run) / PERCENT,
        "traction_kn": run.traction / KILO,
        "electric_brake_kn": run.electric_brake / KILO,
        "friction_brake_kn": run.friction_brake / KILO,
        "resistance_kn": run.resistance / KILO,
        "power_kw": run.powers / KILO,
        "energy_kwh": used / KWH,
    }
    if vehicle.diesel:
        columns["fuel_litres"] = used / JOULES_A_LITRE
    if vehicle.resistors:
        columns["resistors_kw"] = run.resistor_losses / run.durations / KILO
    if vehicle.motors:
        columns["motor_current_percent"] = run.motor_loads / PERCENT
        if vehicle.motors.current:
            columns["motor_current_a"] = run.motor_loads * vehicle.motors.current
    if vehicle.heating:
        columns["temperature_c"] = run.temperatures[1:]
    if vehicle.supply:
        columns |= {"voltage_v": run.voltages, "line_current_a": run.line_currents}
    if vehicle.battery:
        columns["charge_percent"] = run.charges[1:] / PERCENT
    return columns
