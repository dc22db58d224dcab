"""The units that a railway's sheets are in, and its notations for positions, gradients and dwells."""

import re
from itertools import product

from coastwise import units
from coastwise.parsing.cells import Exact
from coastwise.parsing.quantities import NotANumberError, Quantity, Unit, key

METRES = Unit("m", 1, "metre metres meter meters metry mnpm")
KILOMETRES = Unit("km", units.KILO, "kms kilometre kilometres kilometer kilometers", has_three_decimals=True)
MILES = Unit("miles", units.MILE, "mi mile mp decimalmiles", has_three_decimals=True)
CHAINS = Unit("chains", units.MILE / 80, "ch chs chain")
YARDS = Unit("yards", 3 * units.FOOT, "yd yds yard")
FEET = Unit("ft", units.FOOT, "foot feet")
MILES_DOT_CHAINS = Unit("miles.chains", units.MILE, "mch mc mich milesch milesandchains")
MILES_DOT_YARDS = Unit("miles.yards", units.MILE, "myd myds miyd miyds milesyds milesandyards")
# What a heading implies, but does not settle.
MILEAGE = Unit("mileage", units.MILE)
CH = Unit("ch", CHAINS.size)

KMH = Unit("km/h", units.KMH, "kph kmph kmhr kmgodz kmperhour")
MPH = Unit("mph", units.MPH, "mih milesperhour")
PERMILLE = Unit("‰", units.PERMILLE, "permil promille promile promil mmm mmperm mkm ooo 000")
PERCENT = Unit("%", units.PERCENT, "pct prozent procent proc")
ONE_IN = Unit("1 in", 1, "1inx 1inn 1x 1n onein", is_reciprocal=True)
DEGREES_OF_CURVE = Unit("degrees of curve", 1746.38, "degrees deg", is_reciprocal=True)  # in 100 ft of arc
DEGREES = Unit("degrees", 1, "deg")
SECONDS = Unit("s", 1, "sec secs second seconds secondes sek sekunden sekundy")
MINUTES = Unit("min", units.MINUTE, "mins minute minutes minuten minuty")
MINUTES_SECONDS, HOURS_MINUTES = Unit("mm:ss", units.MINUTE, "mss"), Unit("hh:mm", units.HOUR, "hmm")
CLOCK = Unit("hh:mm:ss", 1, "hmmss")

RISING = r"r|rise|rises|rising|up|uphill|steigung|steigend|wzniesienie|rampe|montée"
FALLING = r"f|fall|falls|falling|down|downhill|gef(ä|ae?)lle|fallend|spadek|descente"
LEVEL = r"l|level|lvl|flat|eben|horizontal|poziom|poziomo|palier"

_POST = re.compile(r"(?:(?:km|[dp]?k|ch|sta)\.? ?)?(-?)(\d{1,6}) ?\+ ?(\d+)([.,]\d+)?")
_HECTOMETRES = re.compile(r"(?:km ?)?(\d{1,4})[.,](\d) ?\+ ?(\d\d?(?:[.,]\d+)?)")
_DEGREES_MINUTES = re.compile(
    r"(-?)(\d{1,3}) ?° ?(?:(\d\d?(?:[.,]\d+)?) ?['′’] ?(?:(\d\d?(?:[.,]\d+)?) ?[\"'′”]*)?)? ?([nesw]?)"
)
_MILES_AND = re.compile(
    r"(-?)(\d{1,4})(?:[.,]0+)? ?(?:m|mi|miles?|mileage)[., ]*(\d{1,4}(?:[.,]\d+)?) ?"
    r"(?:(c|ch|chs|chains?)|y|yds?|yards?)\.?"
)
_SLOPED = re.compile(
    rf"(?:(?P<before>{RISING}|{FALLING}) )?(?P<size>.*?[\d%‰m])(?: ?\(?(?P<after>{RISING}|{FALLING})\)?)?"
)


def _decimal(digits: str) -> float:
    return float(digits.replace(",", "."))


def _position(text: str, unit: Unit | None) -> tuple[str, Unit | None]:
    """Read 12+345, 12,3+45, feet as 123+45, 12m 34ch, 12m 748yd, and 12.34 under miles.chains."""
    text = text.lower()
    if post := _POST.fullmatch(text):
        sign, whole, rest, decimals = post.groups("")
        if len(rest) != (2 if unit is FEET else 3):
            raise NotANumberError(
                "needs three digits of metres, as in 12+050. Under a heading in ft, 12+50 is 1,250 ft."
            )
        return Exact(f"{sign}{whole}{rest}{decimals}"), FEET if unit is FEET else METRES
    if post := _HECTOMETRES.fullmatch(text):
        return Exact(repr(int(post[1] + post[2]) * 100 + _decimal(post[3]))), METRES
    if unit is MILES_DOT_YARDS and (pair := re.fullmatch(r"(-?\d+)(?:[.,](\d{1,4}))?", text)):
        text = f"{pair[1]}m {(pair[2] or '').ljust(4, '0')}yd"
    if unit is MILES_DOT_CHAINS and (pair := re.fullmatch(r"(-?\d+)(?:[.,](\d\d?)|[ :/-](\d\d?))?", text)):
        text = f"{pair[1]}m {pair[3] or (pair[2] or '').ljust(2, '0')}ch"  # a spreadsheet drops a last zero
    if parts := _MILES_AND.fullmatch(text):
        part = _decimal(parts[3]) * (CHAINS if parts[4] else YARDS).size / units.MILE
        if part >= 1:
            raise NotANumberError("has a mile or more after its miles. A mile is 80 chains, or 1760 yards.")
        return Exact(f"{parts[1]}{int(parts[2]) + part!r}"), MILES_DOT_CHAINS if parts[4] else MILES_DOT_YARDS
    if unit in (MILES, MILES_DOT_CHAINS, MILEAGE) and (whole_miles := re.fullmatch(r"(-?\d+) ?m", text)):
        return whole_miles[1], MILES
    if unit in (MILEAGE, MILES_DOT_CHAINS, MILES_DOT_YARDS, CH) and re.fullmatch(
        r"[-\d.,]*[1-9][\d.,]*", text
    ):
        raise NotANumberError(
            "could be decimal miles, miles.chains, chains or metric. Write it as in 12m 34ch, or put its "
            'unit in the heading, as in "Position (miles)" or "Position (miles.chains)".'
        )
    return re.sub(r"^ch\.? ?", "", text), unit  # in front, it stands for "chainage"


def _gradient(text: str, unit: Unit | None) -> tuple[str, Unit | None]:
    """Read "level", 1 in 80 and 1:80, and any gradient with a word for rising or falling."""
    text = text.lower()
    if re.fullmatch(rf"(1 in |1 ?: ?)?({LEVEL}|∞)", text):
        return "0", unit
    if sloped := _SLOPED.fullmatch(text):
        text, word = sloped["size"], sloped["before"] or sloped["after"]
        if word and re.fullmatch(FALLING, word):
            text = f"-{text.removeprefix('-')}"
        elif word and text.startswith("-"):
            raise NotANumberError("both rises and falls. Leave out the sign or the word.")
    if ratio := re.fullmatch(r"(?:([+-]?) ?0?1 ?(?:in|:|/) ?|1 in (-))([\d.,]+)", text):
        return (ratio[1] or ratio[2] or "") + ratio[3], ONE_IN
    return text, unit


def _angle(text: str, unit: Unit | None) -> tuple[str, Unit | None]:
    """Read degrees, minutes and seconds, with a letter for the hemisphere."""
    if not (parts := _DEGREES_MINUTES.fullmatch(text.lower())):
        return text, unit
    sign, degrees, minutes, seconds, hemisphere = parts.groups("0")
    if max(_decimal(minutes), _decimal(seconds)) >= 60:
        raise NotANumberError("has 60 or more minutes or seconds. Write it in decimal degrees.")
    size = int(degrees) + _decimal(minutes) / 60 + _decimal(seconds) / 3600
    return Exact(repr(-size if sign or hemisphere in ("s", "w") else size)), DEGREES


def _radius(text: str, unit: Unit | None) -> tuple[str, Unit | None]:
    is_straight = text == "∞" or re.fullmatch(r"straight|str|tangent|inf|gerade|prosta|alignement", key(text))
    digits, angle = _angle(re.sub(r"^(-?)R ?(?=\d)", r"\1", text), None)
    return "0" if is_straight else digits, DEGREES_OF_CURVE if angle else unit


def _duration(text: str, unit: Unit | None) -> tuple[str, Unit | None]:
    """Read 0:01:30 and 1 min 30 s, and 1:30 if the heading says which it is."""
    if clock := re.fullmatch(r"(?:(\d\d?):)?(\d\d?)(?::| ?m(?:in)? ?)(\d\d?(?:[.,]\d+)?) ?(s|sec)?", text):
        seconds = int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + _decimal(clock[3])
        if clock[1] or clock[4] or not seconds:
            return Exact(repr(seconds)), SECONDS
        if unit not in (MINUTES_SECONDS, HOURS_MINUTES):
            raise NotANumberError(
                "could be minutes and seconds, or hours and minutes. Write it as HH:MM:SS, or put mm:ss or "
                "hh:mm in the heading."
            )
        return Exact(repr(seconds * unit.size / 60)), SECONDS
    if unit in (MINUTES_SECONDS, HOURS_MINUTES, CLOCK) and re.fullmatch(r"[\d.,]*[1-9][\d.,]*", text):
        raise NotANumberError(f"is not written as {unit.symbol}. Write it so, or with its unit, as in 30 s.")
    return text, unit


POSITION = Quantity(
    (METRES, KILOMETRES, MILES, MILES_DOT_CHAINS, MILES_DOT_YARDS, CHAINS, YARDS, FEET),
    _position,
    r"(position|distance|mileage|chainage|stationing)s?|entfernung(en)?|odleglosci?",
    # Beside chains, "M" stands for miles.
    adds_to=(*product((CHAINS, CH, YARDS), (MILES, MILEAGE)), (CHAINS, METRES), (CH, METRES)),
    implied_by_cells={r"\d+ ?m\D*[\d.,]+ ?[cy].*": MILEAGE},
)
RADIUS = Quantity((METRES, FEET, CHAINS, YARDS, DEGREES_OF_CURVE), _radius, r"radius|radii|radien|rayons?")
SPEED = Quantity(
    (KMH, MPH, Unit("m/s", 1, "mps"), Unit("knots", units.KNOT, "kn kt kts")),
    subject=r"(?!from$|were$|was$|not$)\D+",  # its units can be nothing else's, but "60 mph" is one limit
)
GRADIENT = Quantity(
    (PERMILLE, PERCENT, ONE_IN), _gradient, r"(gradient|grade|slope|declivite)s?|neigung(en)?|pochyleni[ae]"
)
DURATION = Quantity(
    (SECONDS, MINUTES, MINUTES_SECONDS, HOURS_MINUTES, CLOCK), _duration, r"dwells?|haltezeit(en)?"
)
ENERGY = Quantity(
    (Unit("kWh", units.KWH), Unit("MJ", units.MEGA), Unit("Wh", units.HOUR), Unit("kJ", units.KILO))
)
SHARE = Quantity((PERCENT,))
HEIGHT = Quantity((METRES, FEET), subject=r"(height|elevation|altitude)s?")
ANGLE = Quantity((DEGREES,), _angle)
