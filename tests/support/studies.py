"""Studies, conducted in this process."""

from functools import cache

from coastwise.studies.study_file import Study
from support.files import TABLES, write

STUDIES = TABLES / "studies"
# 1 m/s² either way, with no resistance and no losses.
IDEAL = """
mass_t = 100
top_speed_kmh = 200
[resistance]
a_kn = 0
[traction]
force_kn = 100
efficiency_percent = 100
[friction_brake]
force_kn = 100
"""


@cache
def example(name):
    return Study(STUDIES / f"{name}.toml").conduct()


def study(folder, text, **files):
    """`files` are written beside it: `line_csv` as line.csv. TABLES in the text is the library."""
    for name, content in files.items():
        write(folder / ".".join(name.rsplit("_", 1)), content)
    return Study(write(folder / "study.toml", text.replace("TABLES", TABLES.as_posix())))


def results(folder, text, **files):
    return study(folder, text, **files).conduct().json()
