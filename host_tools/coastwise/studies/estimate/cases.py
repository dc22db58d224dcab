"""A case's keys, and its simulation."""

from dataclasses import fields

from coastwise.model.line import LONGEST_SEGMENT_M
from coastwise.optimiser import strategies
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.run import Run
from coastwise.parsing.toml_entry import Entry
from coastwise.studies.estimate.formula import Service, Terms
from coastwise.studies.keys import TRAIN_KEYS, read_train, speed_kmh_of
from coastwise.studies.trains import ON_TIME, straight_segment, wh_per_tkm
from coastwise.units import KILO, KMH, PERCENT, PERMILLE

MOST_CASES = 40
KEYS = ["name", *TRAIN_KEYS, *(field.name for field in fields(Service)), "reference_wh_per_tkm"]


class Case:
    def __init__(self, entry: Entry) -> None:
        self.name, self.where, self.service = entry.text("name"), entry.where("name"), _service(entry)
        self.vehicle = read_train(entry) if entry.values.keys() & TRAIN_KEYS else None
        self.reference = entry.optional("reference_wh_per_tkm", 0.1, 1000)


def read_cases(top: Entry) -> list[Case]:
    return [Case(entry) for entry in top.entries("case", KEYS, MOST_CASES, least=1)]


def _service(entry: Entry) -> Service:
    top_kmh = speed_kmh_of(entry, "top_speed_kmh")
    entry.needs("starting_speed_kmh", "resistor_loss_percent")
    entry.needs("resistor_loss_percent", "starting_speed_kmh")
    entry.needs("starting_factor", "starting_speed_kmh")
    return Service(
        stop_spacing_km=entry.number("stop_spacing_km", 0.1, LONGEST_SEGMENT_M / KILO),
        top_speed_kmh=top_kmh,
        mean_speed_kmh=entry.number("mean_speed_kmh", 1, top_kmh),
        braking_speed_kmh=entry.number("braking_speed_kmh", 0, top_kmh, default=top_kmh),
        starting_speed_kmh=entry.number("starting_speed_kmh", 0, top_kmh, default=0),
        train_factor=entry.number("train_factor", 1, 500),
        resistor_loss_percent=entry.share("resistor_loss_percent", 100, default=0) / PERCENT,
        braking_factor=entry.number("braking_factor", 0, 2, default=1),
        starting_factor=entry.number("starting_factor", 0.5, 3, default=1.2),
        base_resistance_permille=entry.number("base_resistance_permille", 0, 20, default=2),
        curve_resistance_permille=entry.number("curve_resistance_permille", 0, 20, default=0.3),
        descent_braking_permille=entry.number("descent_braking_permille", 0, 50, default=0),
        mean_gradient_permille=entry.number("mean_gradient_permille", -50, 100, default=0),
        efficiency_percent=entry.efficiency(default=87.3) / PERCENT,
    )


def simulate(case: Case) -> dict[str, Run]:
    """Drive by each strategy at the case's mean speed, on the steady gradient equivalent to its profile."""
    if case.vehicle is None:
        return {}
    service = case.service
    length, gradient = service.stop_spacing_km * KILO, service.profile_resistance * PERMILLE
    time = length / (service.mean_speed_kmh * KMH)
    segment = straight_segment(case.vehicle, case.where, length, service.top_speed_kmh * KMH, gradient)
    on_time = {name: strategy(segment, time) for name, strategy in ON_TIME.items()}
    for run in on_time.values():
        DutyCycle.of([run], 0).refuse_flat_battery()
    return {"fastest": strategies.fastest(segment), **on_time}


def simulated_terms(run: Run) -> Terms:
    """Split a run's energy into the formula's terms, without auxiliaries. Braking is net."""
    balance = run.balance
    braking = float((run.traction - run.wheel_force) @ run.segment.steps) - balance.regenerated
    starting = float(run.resistor_losses.sum()) * run.segment.vehicle.traction_efficiency
    at_wheel = (balance.resistance, balance.gradient, braking, starting)
    drive = balance.net - balance.auxiliaries - sum(at_wheel)
    return Terms(*(wh_per_tkm(energy, [run]) for energy in (*at_wheel, drive)))
