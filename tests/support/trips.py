"""Trips on the bench with the firmware in this process, which is quicker than through a serial line."""

from functools import cache
from itertools import groupby

import coastwise as cw
from coastwise.api.planning import with_files_read
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.trip.conditions import Conditions

# Grades of 40 ‰ either way, some of them into stops and limits.
STEEP_LINE = """position_m,stop,speed_limit_kmh,gradient_permille
0,A,50,0
60,,,40
380,,,0
450,B,,
500,,,-40
900,,30,
1000,,50,0
1080,C,,
1150,,60,40
1500,,,-40
1850,,,0
1900,D,,
2300,E,,40
2800,F,,-40
3400,G,,0
4000,H,,40
4500,I,,0
5300,J,,
"""


@cache
def planned(line, vehicle, loads_percent=None, **options):
    """The trip's plan, and its table."""
    plan = cw.plan(**with_files_read(line, vehicle, **options))
    return plan._shown, cw.build_table(plan, loads_percent=loads_percent)


def drive(plan_and_table, store=None, **conditions):
    trip, table = plan_and_table
    return Bench(trip, DirectLink(table, store), Conditions(**conditions)).drive()


def instructions(record):
    """The samples of each instruction in turn."""
    return [list(samples) for _, samples in groupby(record.samples, key=lambda sample: sample.answer.mode)]
