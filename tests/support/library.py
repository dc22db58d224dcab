"""The library's trains and supply, and small changes to them."""

from dataclasses import replace
from functools import cache

from coastwise.formats.readers import read_vehicle
from coastwise.formats.supply import read_supply
from support.files import TABLES

SUPPLY = read_supply(TABLES / "supply_3kv.toml")
WEAK_SUPPLY = replace(SUPPLY, substations=(-20_000.0,))


@cache
def train(name):
    return read_vehicle(TABLES / f"{name}.toml")


def heated(vehicle, **changes):
    return replace(vehicle, motors=replace(vehicle.motors, heating=replace(vehicle.heating, **changes)))
