"""Energy per tonne-kilometre by a closed form, beside a simulation of the same case."""
