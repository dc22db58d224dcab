"""Trains put together from parts, and taken apart again."""

from dataclasses import replace

from coastwise.model.vehicle import Vehicle
from coastwise.model.wagons import Wagons, load_davis


def compose(locomotive: Vehicle, wagons: Wagons) -> Vehicle:
    """Couple `wagons` to the locomotive, in place of any that it had. The load rides in the wagons."""
    train = _coupled(locomotive_of(locomotive), wagons, 1)
    return replace(train, wagons=wagons, load_davis=load_davis(wagons.bearings))


def locomotive_of(train: Vehicle) -> Vehicle:
    return replace(_coupled(train, train.wagons, -1), wagons=None) if train.wagons else train


def with_trailing_mass(train: Vehicle, mass: float) -> Vehicle:
    """Scale the train's wagons, and their load, to a trailing mass in kg."""
    assert train.wagons and train.trailing_mass
    factor = mass / train.trailing_mass
    return replace(compose(train, train.wagons.scaled(factor)), full_load=train.full_load * factor)


def with_locomotives(train: Vehicle, count: float) -> Vehicle:
    """Scale the locomotive by `count`, which need not be whole, and keep the wagons."""
    one = locomotive_of(train)
    constant, linear, quadratic = one.davis
    many = replace(
        one,
        empty_mass=one.empty_mass * count,
        length=one.length * count,
        davis=(constant * count, linear * count, quadratic * count),
        traction=one.traction.scaled(count),
        electric_brake=one.electric_brake.scaled(count),
        friction_brake=one.friction_brake * count,
        auxiliary_power=one.auxiliary_power * count,
        driven_mass=one.driven_mass and one.driven_mass * count,
        diesel=one.diesel.scaled(count) if one.diesel else None,
        battery=one.battery.scaled(count) if one.battery else None,
        motors=replace(one.motors, power=one.motors.power * count) if one.motors else None,
    )
    return compose(many, train.wagons) if train.wagons else many


def with_battery_mass(train: Vehicle, mass: float) -> Vehicle:
    """Scale the battery to `mass` kg of the same cells. All resistance but the air's follows."""
    assert train.battery and train.battery.mass
    added = mass - train.battery.mass
    empty_mass = train.empty_mass + added
    constant, linear, quadratic = train.davis
    by_mass = train.load_davis if any(train.load_davis) else (constant / train.mass, linear / train.mass)
    own_mass = locomotive_of(train).empty_mass
    return replace(
        train,
        empty_mass=empty_mass,
        rotating_share=train.rotating_share * train.empty_mass / empty_mass,
        davis=(constant + added * by_mass[0], linear + added * by_mass[1], quadratic),
        driven_mass=train.driven_mass and train.driven_mass * (own_mass + added) / own_mass,
        battery=train.battery.scaled(mass / train.battery.mass),
    )


def _coupled(train: Vehicle, wagons: Wagons, sign: int) -> Vehicle:
    empty_mass = train.empty_mass + sign * wagons.mass
    rotating_mass = train.rotating_share * train.empty_mass + sign * wagons.rotating_share * wagons.mass
    constant, linear, quadratic = (
        own + sign * added for own, added in zip(train.davis, wagons.davis, strict=True)
    )
    return replace(
        train,
        empty_mass=empty_mass,
        rotating_share=rotating_mass / empty_mass,
        length=train.length + sign * wagons.length,
        davis=(constant, linear, quadratic),
        friction_brake=train.friction_brake + sign * wagons.friction_brake,
    )
