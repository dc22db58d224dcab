"""The stages that turn a place on the line into advice, and the advice itself."""

WAIT, POWER, HOLD, COAST, BRAKE, NONE = "WAIT", "POWER", "HOLD", "COAST", "BRAKE", "NONE"


def always() -> bool:
    """The `has_time` of a machine that always has time to plan before the next fix."""
    return True


class Advice:
    """The answer to one fix. A field that is not known is None. With no advice, `reason` says why."""

    def __init__(self, mode: str = NONE, target_kmh: int | None = None, reason: str = "") -> None:
        self.mode = mode
        self.target_kmh = target_kmh
        self.reason = reason
        self.position: int | None = None
        self.next_mode: str | None = None
        self.next_in: int | None = None
        self.next_stop: int | None = None
        self.late: int | None = None

    def repeated(self) -> "Advice":
        """Return a copy without the position."""
        advice = Advice(self.mode, self.target_kmh, self.reason)
        advice.next_mode, advice.next_in = self.next_mode, self.next_in
        advice.next_stop, advice.late = self.next_stop, self.late
        return advice

    def withdraw(self, reason: str) -> None:
        self.mode, self.reason = NONE, reason
        self.target_kmh = self.next_mode = self.next_in = None
