"""The estimate that every later stage works from: the time, and where the train is and how it moves."""

STANDING, MOVING, BRAKING = 0, 1, 2
MOST_DOUBT_CM = 5000  # with more, the guard shows nothing
_KEPT_FOR_S = 3  # by a display, when no further advice comes
_STEADY_ERROR_CM = 600


class Place:
    def __init__(self) -> None:
        self.time = 0  # of the UTC day
        self.day: int | None = None  # the UTC date in days since 1 January 2000, if it is known
        self.interval = 0  # that has passed since the estimate before
        self.period = 1000  # the usual time from one fix to the next
        self.trouble = "no fix"  # why the position is not known. Empty if it is
        self.position = 0  # of the antenna, or by a train computer of the front, in the line's own terms
        self.doubt = 0  # how far `position` may be wrong
        self.speed = 0
        self.acceleration = 0  # over the last second
        self.motion = STANDING  # also of a train whose movement is not known
        self.stopped_ago = 0  # at the estimate that first found it standing
        self.heading = 0  # 1 towards higher positions, -1 towards lower, 0 if standing or not known
        self.is_measured = False  # or the speed is only reckoned from the last that was
        self.has_jumped = False  # this estimate does not follow from the one before
        self.is_told = False  # by a train computer, whose position does not show the branch
        # For each direction, the least and the most by which the front is ahead of `position`.
        self.to_front = {1: (0, 0), -1: (0, 0)}

    def front(self, direction: int) -> int:
        """The way position that the train's front has at least reached, if it runs in `direction`."""
        return self.position * direction + self.to_front[direction][0]

    def overhang(self, direction: int) -> int:
        """How much farther on the front may be: the train's length, if the antenna's place is not known."""
        least, most = self.to_front[direction]
        return most - least

    def doubt_behind(self) -> int:
        """How far back the train may be. A receiver's steady error has no scatter, so `doubt` can miss it."""
        return self.doubt + (_STEADY_ERROR_CM if self.doubt else 0)

    def farthest_front(self, direction: int) -> int:
        """The farthest that the front may get while a display keeps advice that is given now."""
        return self.front(direction) + self.overhang(direction) + self.doubt + self.speed * _KEPT_FOR_S
