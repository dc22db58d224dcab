from coastwise_hil.plant.disturbances import PowerCut, Span, Tunnel
from support.files import TABLES, write


def tunnel(start, end):
    return Tunnel(Span(start, end=end))


def power_cut(position):
    """For a single fix."""
    return PowerCut(Span(position, seconds=0))


def scenario_file(path, text="", **keys):
    """Two segments of the urban line, on four lines, and then `text`."""
    trip = {"line": TABLES / "urban_line.csv", "vehicle": TABLES / "metro.toml", "to": "Foundry"} | keys
    lines = [f"{key} = '{value}'" for key, value in trip.items()]
    return write(path, "\n".join([*lines, "supplement_percent = 15", text]))
