"""The onboard firmware, in the subset of Python that MicroPython runs.

It computes in integers that stay under 2³⁰, which a Pico does without touching its heap, and which
every runtime does alike. Unless a name says otherwise:

    position       cm              speed          cm/s
    time           ms              acceleration   0.1 mm/s²
    energy         mJ/kg, as v²/2, so that an acceleration over a distance adds a × d // 1000
"""

import sys


def unload(package: str, *names: str) -> None:
    """Give these modules' heap back. One stays for as long as anything names it."""
    for name in names if sys.implementation.name == "micropython" else ():
        if sys.modules.pop(package + "." + name, None) and hasattr(sys.modules[package], name):
            delattr(sys.modules[package], name)
