"""The last stage, which every answer passes. It trusts nothing upstream, and has three rules:

1. Where the train's position is in doubt, nothing is shown.
2. Where the line allows no advice, nothing is shown.
3. No speed is shown above the limit, whether that is the table's or one that an order has set.

The last two hold wherever the front may be, now or while a display keeps this advice for want of the next.
A table gives no limits for a zone with no advice, so rule 2 must look as far ahead as rule 3.
"""

from coastwise_unit.advice import Advice
from coastwise_unit.advice.profile import Profile
from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.position.place import MOST_DOUBT_CM, Place
from coastwise_unit.table import NO_ADVICE

if TYPE_CHECKING:
    from collections.abc import Sequence

    WayLimit = tuple[int, int, int, str]  # from and to, km/h, and the reason to give if that is NO_ADVICE


def guard(
    advice: Advice, limits: Profile, live_limits: "Sequence[WayLimit]", place: Place, direction: int
) -> None:
    """Lower the advice's target, or withdraw it. All limits already allow for the train's length."""
    if place.trouble or place.doubt > MOST_DOUBT_CM:
        advice.withdraw(place.trouble or "position in doubt")
        return
    nearest, farthest = place.front(direction) - place.doubt_behind(), place.farthest_front(direction)
    limit_kmh, reason = limits.lowest(nearest, farthest), "no-advice zone"
    for start, end, live_kmh, live_reason in live_limits:
        if start <= farthest and nearest <= end and live_kmh < limit_kmh:
            limit_kmh, reason = live_kmh, live_reason
    if limit_kmh <= NO_ADVICE:
        advice.withdraw(reason)
    elif advice.target_kmh is not None:
        advice.target_kmh = max(0, min(advice.target_kmh, limit_kmh))
