"""The columns of every sheet, and their headings in British, American, German, French and Polish use.

Each pattern is matched against a whole heading less its unit, in lower case and with no spaces, punctuation
or accents. Hints are searched for anywhere in it. A column's own names are those that Coastwise writes.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from coastwise.formats import quantities as q
from coastwise.formats.days import ENGLISH_DAYS, are_days
from coastwise.model.line import HIGHEST_LIMIT_KMH, LOWEST_LIMIT_KMH, STEEPEST_PERMILLE
from coastwise.parsing.columns import CellTest, Column, Unsupported, any_is, have_digits, vary
from coastwise.parsing.quantities import key
from coastwise.units import DAY, FARTHEST_M

ARRIVES = r"arrival|arrives?|arriving|arr|ankunft|ank|an|arrivee|przyjazd|przyj"
DEPARTS = r"departure|departs?|departing|dep|leaves?|lv|abfahrt|abf|ab|odjazd|odj"
PASSES = r"pass|passes|passing|durchfahrt|passage|przelot"
# Usual columns that mean nothing to a plan, however like another they look.
HARMLESS = (
    r"(platform|plat|bahnsteig|gleis|quai|peron|operator|owner|source|fare|tiploc|crs|stanox|elr|ds100|ril100|uic"
    r"|last|cant|superelev|offset|load|postcode|author|driver"
    r"|timingload|rollingstock|traincategory|traintype|trainlength|zuggattung|destination|origin"
    r"|gradecrossing|(run|running|journey|travel)time|curve(no|nr|num|id|length)).*"
    r"|(stop|station)(code|id|no|number|sequence)|seq|sequence|lp|zone|tor|track|from|to|nach|via|forms|next.*"
    r"|.*(updated|issued|reported|checked|surveyed|inspected|created|revised|printed|ticketoffice|staffed|marketday|opening).*"
)

_NUMBER = r"(no|nr|num|number|nummer|numero|ndegrees|id|name|code)?"
_PLANNED = (
    r"(planned|plan|scheduled|booked|timetabled|wtt|working|soll|heured?e?|planowy|czas|godzina|godz|time)?"
)
_TIME = r"(time|times|s?zeit|u)?(hh?mm(ss)?|mmss)?"
_ALONG = r"position|pos|chainage|stationing|stationierung|pikietaz|polozenie"
_KM = (
    r"km|kilomet(er|re)s?|kilometrage|kilometrierung|strecken(kilometer|km)|kilometraz|kilometr|km(post|osi)"
    r"|bahnkm|pk|pointkilometrique"
)
FROM_WORDS = r"from|start|begin|von|ab|anfang|beginn|du|de|debut|od|poczatek|pocz"
TO_WORDS = r"to|end|finish|bis|ende|au|a|fin|do|koniec|konca|konc"
_DATE = r"\d{4}[-/.]\d\d?[-/.]\d.*|\d\d?([./]\d\d?[./]|[- ][a-z]{3,9}[- ])\d\d(\d\d)?( .*)?"
_SPEED = r"geschwindigkeit|vitesse|predkosc"

NO_END = (
    r"ufn|tfn|untilfurthernotice|open|ongoing|tb[acd]|na|unknown"
    r"|baw|bisaufweiteres|jusquanouvelordre|doodwolania"
)
YES, NO = r"y|yes|true|j|ja|oui|tak", r"n|no|false|nein|non|nie"
# Words for a place where no train calls.
NO_STOP = (
    r"junction|jn|jct|jcn|abzw|abzweig\w*|bif|bifurcation|podg|signal|crossing|lc|xing|crossover|tunnel"
    r"|viaduct|bridge|points|switch|speed|gradient|curve|bü|bahnübergang|brücke|weiche|pn|przejazd|semafor|tunel"
    r"|[aez]?sig|bk|üst|awanst|odst|bocznica|cp|interlocking"
)


def _all_are(pattern: str, one_is: str = "") -> CellTest:
    def resembles(cells: Sequence[str]) -> bool:
        texts = {cell[:80].lower() for cell in cells}
        return all(re.fullmatch(pattern, text) for text in texts) and any_is(f"({one_is}).*")(cells)

    return resembles


def _are_train_numbers(cells: Sequence[str]) -> bool:
    """Whether the cells are several numbers such as 101 or 2A05, each on two or more rows together."""
    runs = [(name, len(list(rows))) for name, rows in groupby(cells)]
    return len(runs) > 1 and all(
        rows > 1 and re.fullmatch(r"(?=.*\d)[\w /-]{3,12}", name) for name, rows in runs
    )


def _are_marks(cells: Sequence[str]) -> bool:
    """Whether the cells are ticks, or yes and no."""
    return len(cells) > len(set(cells)) and (_all_are(f"{YES}|{NO}")(cells) or _all_are("[x✓✔●•*]")(cells))


def _are_dates(cells: Sequence[str]) -> bool:
    dates = [cell for cell in cells if not re.fullmatch(NO_END, key(cell))]
    return _all_are(_DATE)(dates) or not dates


def _are_gradients(cells: Sequence[str]) -> bool:
    """Whether the cells have a gradient's units, or are small numbers of either sign."""
    with_units = _all_are(rf"{q.LEVEL}|0|.*(1 ?in ?\d|‰|%).*", one_is=r".*(in|‰|%)")
    signed = _all_are(r"[+-]?\d\d?([.,]\d{1,3})?", one_is="-")
    return with_units(cells) or (signed(cells) and not _all_are("-.*")(cells))


_are_times = _all_are(r"\d\d?:\d\d.{0,6}")
_have_dates = any_is(r".*(\d[-/., ]+\w|\d{5}).*")
_have_times = any_is(r".*\d\D?\d\d.*")

UNIT_COLUMN = Unsupported(
    r"(speed|limit|position|distance|gradient)?units?|einheit|unite|jednostka",
    "a unit goes after its column's heading, or in each cell.",
    any_is(r"mph|mi|miles?|ft|feet|%|1 in"),
)

# Places.

DISTANCE = r"distance|dist|entfernung|odleglosc"  # from the start, or else between stations
RUNNING_TOTAL = r"(cumulative|cum|total)(distance|dist)?|(distance|dist)from(?!prev|last).*"

POSITION = Column(
    "position_m position_km km",
    "the position",
    _ALONG,
    loose=rf"{DISTANCE}|{RUNNING_TOTAL}|location|station|sta|lage",
    quantity=q.POSITION,
    bounds=(-FARTHEST_M, FARTHEST_M),
    implied_units={
        _KM: q.KILOMETRES,
        "miles?|mi|mileposts?|mp": q.MILES,
        "mileage": q.MILEAGE,
        "mch|miles(and)?chains": q.MILES_DOT_CHAINS,
        "miles(and)?yards": q.MILES_DOT_YARDS,
        "chains": q.CHAINS,
        "ch|c": q.CH,
        "yards|yds": q.YARDS,
        "m|metres|meters": q.METRES,
    },
    hints=r"posit|chainage|mile|kilomet|distan",
)
# Where a position is optional, a column of km or miles may count from anywhere, so it is not read.
NAMED_POSITION = replace(
    POSITION, own="position_m position_km", names="position", loose="", implied_units={}, hints=""
)
BACK_POSITION = replace(
    NAMED_POSITION,
    own="back_position_m back_position_km",
    what="the back position",
    names=rf"(back|return|reverse)({_ALONG})",
    is_minor=True,
    is_of_one_row=True,
)
FROM, TO = (
    replace(
        POSITION,
        own=f"{name}_m {name}_km",
        what=f'the "{name}" position',
        names=rf"({_ALONG}|location)?({ends})({_ALONG})?",
        loose="",
        implied_units={
            rf"({_KM})({ends})(owy|kowy)?|({ends})({_KM})": q.KILOMETRES,
            rf"mileage({ends})|({ends})mileage": q.MILEAGE,
            rf"(miles|milepost|mp)({ends})|({ends})milepost": q.MILES,
        },
        hints=rf"^({ends})",
    )
    for name, ends in (("from", FROM_WORDS), ("to", TO_WORDS))
)
STOP = Column(
    "stop",
    "the stop",
    r"(stop|station|stationstop|stopstation|halt|bahnhof|haltestelle|haltepunkt)s?(name)?"
    r"|(nom(de(la?)?)?)?(gare|arret)s?|(nazwa)?(stacj[ai]|przystan(ek|ku)|stacjaprzystanek)",
    loose=r"(location|place)(name)?|name|nom|nazwa|timingpoint|betriebsstelle|ort|posterunek",
    hints=r"stop|statio|halt|stacj",
)
STOP_MARK = Column(
    "",
    "whether trains stop",
    resembles=_are_marks,
    by_cells=r"(is|passenger)?(stop|station|call|halt)(s|ping)?|arret|postoj",
)
KIND_OF_PLACE = Column(
    "",
    "the kind of place",
    resembles=_all_are(".*", one_is=rf".*\b({NO_STOP})\b"),
    by_cells=r"(location|place|asset)?(type|kind)|feature|art|typ|rodzaj",
)
SHORT_NAME = Column(
    "short_name", "the short name", r"(short|screen|cab)name|kurzname", is_minor=True, is_of_one_row=True
)
LAT = Column(
    "lat latitude",
    "the latitude",
    quantity=q.ANGLE,
    bounds=(-90, 90),
    implied_units={"lat|latitude|breitengrad|szerokoscgeograficzna": q.DEGREES},
    is_of_one_row=True,
)
LON = replace(
    LAT,
    own="lon longitude",
    what="the longitude",
    bounds=(-180, 180),
    implied_units={"lon|long|lng|longitude|la(e?)ngengrad|dlugoscgeograficzna": q.DEGREES},
)
BRANCH = Column(
    "branch", "the branch", r"branch(line|name)?|abzweig|zweigstrecke|odgalezienie", yields_to_own=True
)
TRACK_OF = Column("track_of", "whose track it is")
ON_BRANCH = Column("on_branch", "the trip's branch")

# The track.

LIMIT = Column(
    "speed_limit_kmh",
    "the speed limit",
    r"(line|track|max|maximum|permitted|permissible|permanent)speed(limit|restriction)?"
    r"|speed(limit|restriction)|limit|psr|mas",
    loose=r"(passenger|freight|civil|design|operating|authori[sz]ed|normal)?speed|v|restriction|psgr|frt",
    quantity=q.SPEED,
    bounds=(LOWEST_LIMIT_KMH, HIGHEST_LIMIT_KMH),
    implied_units={
        "mph": q.MPH,
        "kmh|kph|vmax|vzul|vzg|(zula(e?)ssige|strecken|ho(e?)chst)?geschwindigkeit"
        "|predkosc(max|maks|maksymalna|dopuszczalna|drogowa)?|ograniczenie(predkosci)?"
        "|vrozkl(adowa)?|vitesse(limite|max|maximale|deligne|nominale)?|limitation(devitesse)?": q.KMH,
    },
    hints=r"speed|limit|geschw|predk|vitesse|veloc|vmax|kmh|mph",
)
BACK_LIMIT = Column(
    "back_speed_limit_kmh",
    "the speed limit on the way back",
    r"(back|return)(speed|limit|speedlimit)",
    quantity=q.SPEED,
    bounds=LIMIT.bounds,
    is_minor=True,  # any other column of limits would look misspelt. A line refuses those that name a way
)
GRADIENT = Column(
    "gradient_permille",
    "the gradient",
    r"(track)?(gradient|grade|grad|slope|incline)|(la(e?)ngs)?neigung|steigung|(po|na)chylenie(podluzne)?"
    r"|declivite|rampe|pente",
    quantity=q.GRADIENT,
    bounds=(-STEEPEST_PERMILLE, STEEPEST_PERMILLE),
    implied_units={"[is]?permille": q.PERMILLE, "[is]percent": q.PERCENT, "1in": q.ONE_IN},
    hints=r"(?<!up)grad|slope|inclin|neigung|steigung|chylen|pente|pend[ie]|helling|sklon|stigning|lutning"
    r"|mille|^percent$|1in",
    resembles=_are_gradients,
    telltale=r".*(1 in \d.*|\d ?‰)",
)
HEIGHT = Column(
    "",
    "the height",
    r"(rail|track)?(elevation|elev|altitude)|(rail|track)(height|level)|\w+abovesealevel|niweleta",
    loose=r"height|ho(e?)he|wysokosc",
    admits=any_is(r"-?\d\d.*"),  # less may be a platform's, or a bridge's
    confirms=any_is(r"([2-9]\d|\d{3}).*"),  # a bridge's, in feet, has two digits
    quantity=q.HEIGHT,
    bounds=(-500, 9000),
)
SLOPE_SENSE = Column(
    "rise_or_fall",
    "whether a gradient rises or falls",
    r"(gradient|grade)?(ris(e|ing)(or)?fall(ing)?|rf)|(gradient|grade)(direction|sense)",
    hints=r"^(updown|ud|sign|)$",  # "+/-" has no letters
    resembles=_all_are(rf"{q.RISING}|{q.FALLING}|{q.LEVEL}|[ud+]", one_is=rf"({q.FALLING}|d|\+)$"),
)
RADIUS = Column(
    "radius_m",
    "the radius",
    r"(curve|horizontal)?radius(ofcurve|ofcurvature)?",
    loose=r"r|curve|curvature",
    quantity=q.RADIUS,
    implied_units={
        "(bogen|kurven)(radius|halbmesser)|halbmesser|rayon|promien(luku)?": q.METRES,
        "degreeofcurv(e|ature)": q.DEGREES_OF_CURVE,
    },
    hints=r"radi(?!o.)|curv|bogen|rayon|raggio|promien",
)
ADVICE = Column("advice", "the advice")
LIMIT_GUESSED = Column("limit_guessed", "whether the limit is guessed")
GRADIENT_ERROR = Column("gradient_error_permille", "the gradient's error", bounds=(0, STEEPEST_PERMILLE))

# Timetables.

TRIP = Column(
    "trip",
    "the trip",
    rf"(trip|train|zug|fahrt){_NUMBER}|(nr|numer)?(pociag|pociagu|kursu?)|headcode|(train)?reporting{_NUMBER}"
    r"|(no?|ndegrees|numero)(de|du)?train",
    loose=rf"(service|journey|working){_NUMBER}|run(no|nr|number|id)",
    hints=r"^(train|trip|zug|pociag|tren|trein|vlak|vonat)|headcode",
    admits=lambda cells: have_digits(cells) or vary(cells),
    resembles=_are_train_numbers,
    confirms=lambda cells: vary(cells) or any_is(r".*\d\w\d.*")(cells),  # one "S1" is the line's name
    by_cells=r"run|no|nr|number",
)
ARRIVAL = Column(
    "arrival latest_arrival",
    "the arrival",
    rf"{_PLANNED}({ARRIVES}){_TIME}",
    hints=r"arr|ankunft|przyj",
    resembles=_are_times,
)
DEPARTURE = Column(
    "departure earliest_departure",
    "the departure",
    rf"{_PLANNED}({DEPARTS}){_TIME}",
    loose=r"time|zeit|uhrzeit|heure|czas|godzina",
    hints=r"depart|abfahrt|odj",
    resembles=_are_times,
)
PASSING_TIME = Column(
    "passing_time", "the passing time", rf"{_PLANNED}({PASSES}){_TIME}", admits=_have_times, is_minor=True
)
EVENT = Column(
    "",
    "whether a time is of arriving, leaving or passing",
    resembles=_all_are(r".*", one_is=rf"({ARRIVES}|{DEPARTS}|{PASSES}|a|d)\.?$"),
    by_cells=r"event|activity|type|art|(arr?(ival)?|an)(dep(arture)?|ab)|ad",
)
DWELL = Column(
    "dwell_s shortest_dwell_s min_dwell_s",
    "the dwell",
    r"(minimum|min|shortest|mindest)?(dwell(time)?|haltezeit|aufenthalt(szeit)?|(temps|duree)darret"
    r"|(czas)?postoju?)(minimum)?",
    loose=r"(minimum)?stoptime",
    quantity=q.DURATION,
    bounds=(0, 3600),
    hints=r"dwell|haltezeit|aufenthalt|postoj",
)
TIMING = Column(
    "timing",
    "whether it is a timing point",
    r"timingpoint|timepoint",
    resembles=_all_are(r".*", one_is=rf"({PASSES}|non-?stop)$"),
)
BLOCK = Column("block", "the block", rf"(block|diagram|umlauf|obieg){_NUMBER}", is_minor=True)
DAYS = Column(
    "days",
    "the days of the week",
    r"(running|operating|service|week)days?|days|days?(run|runs|ofoperation|of(the)?week)|(runs|operates)on"
    r"|(verkehrs|wochen)tage|verkehrt|jours?decirculation|circul(e|ation)|regime"
    r"|dni(kursowania|tygodnia)|kursuje|kursowanie|terminy?(kursowania)?",
    loose=r"day|runs|operates|tage|jours?|dni",  # a number under these may be a count
    confirms=lambda cells: are_days(cells) or any_is(rf"(?!({YES}|{NO})$).*[^\W\d]{{2}}.*")(cells),
    hints=r"(?<!holi)day|^(verkehrs)?tage|^jour(?!ney)|^dni|kursow|calendar",
    admits=any_is(r".*[^\d].*|[01]{7}|1?2?3?4?5?6?7?"),
    resembles=are_days,
    telltale=rf"(not |except )?({ENGLISH_DAYS}"
    r"|(sams|sonn|werk)tags)( only| excepted| to \w+day)?|mon? ?[-–] ?(fri?|sat?)|sx|wd",
    by_cells=r"service|frequency|calendar|operation|pattern|(day|service)?type|tagesart|notes?|remarks?",
)
VALID_FROM = Column(
    "valid_from",
    "the first day",
    r"(valid|effective|dates?|runs)from|(from|start|first)(date|day)|gu(e?)ltig(ab|von)"
    r"|valable(du|apartirdu)|date(de)?debut|(wazn[eya]|obowiazuje|data|kursuje)od",
    hints=r"valid(?!ated)|gu(e?)ltig|wazn",
    telltale=rf"({_DATE}) ?[-–] ?({_DATE})",
    resembles=_are_dates,
    by_cells=rf"({FROM_WORDS})(datetime)?|imposed",
)
VALID_UNTIL = Column(
    "valid_until",
    "the last day",
    r"(valid|effective|dates?|runs)(until|to|till|thru|through)|(to|end|until|expiry)(date|day)|until|expir(y|es)"
    r"|gu(e?)ltigbis|(valable)?jusquau|date(de)?fin|(wazn[eya]|obowiazuje|data|kursuje)do",
    hints=r"valid(?!ated)|until|expir|gu(e?)ltig|wazn",
    resembles=_are_dates,
    by_cells=rf"({TO_WORDS})(datetime)?|lifted",
)
DATE = r"(service|running)?dates?|datum|data"
ALSO_ON = Column(
    "also_on",
    "extra dates",
    r"also(runs)?on|(extra|additional)dates",
    hints=r"^also|^auch|^oraz",
    admits=_have_dates,
)
NOT_ON = Column(
    "not_on",
    "dates left out",
    r"(not|doesnotrun|except)on|(excluded|except)dates|nichtam|niekursuje",
    hints=r"except|exclu|holiday|nicht|ausser|oprocz",
    admits=_have_dates,
)
TIME_ZONE = Column("time_zone", "the time zone", r"tz|zeitzone|strefaczasowa")
CLOCK = Column("clock", "the clock")

# Restrictions.

NAME = Column(
    "name reason",
    "the name",
    loose=r"description|cause|location|grund|bezeichnung|motif|nazwa|przyczyna|powod",
)
# Beside it, a column of limits may well give those of the line.
REDUCED_SPEED = replace(
    LIMIT,
    own="",
    what="the reduced speed",
    names=r"(temporary|temp|restricted|restriction|reduced|[et]sr)(speed|(speed)?(limit|restriction)|to)",
    loose=r"speed|v|temporary|temp|restricted|restriction|reduced|[et]sr|la",
    implied_units={rf"(la)?({_SPEED})(reduite)?|vla|(taux)?ltv|ograniczeniedo|vogr\w*": q.KMH},
)
ONLY_DATE = Column("", "the day", DATE)
START_TIME, END_TIME = (
    Column(
        "",
        f"the time at which it {verb}",
        rf"({ends})(time|zeit)|(time|uhrzeit|heure(de)?|godzina|godz)({ends})",
        admits=_have_times,
        resembles=_are_times,
        by_cells=ends,
    )
    for verb, ends in (("begins", FROM_WORDS), ("ends", f"{TO_WORDS}|until"))
)
DIRECTION = Column(
    "direction",
    "the direction",
    r"direction(oftravel)?|dir|(fahrt)?richtung|sens|kierunek",
    hints=r"direction|richtung|kierun",
    by_cells=r"line|lines|track",
    resembles=_all_are(r"up|down|both|rising|falling|(north|south|east|west|in|out)bound"),
)

# Curves and recordings.

SEGMENT = Column("segment", "the segment", r"segmentname", loose=r"section|abschnitt|troncon|odcinek|szlak")
RUNNING_TIME = Column(
    "time_s",
    "the time",
    r"(running|run|journey|travel)?time|fahrzeit|zeit|temps(deparcours)?|czas(jazdy|przejazdu)?",
    quantity=q.DURATION,
    bounds=(0.001, DAY),
    hints=r"time",
)
ENERGY = Column(
    "energy_kwh energy_mj",
    "the energy",
    r"(net)?(energy|energie|energia)|consumption",
    quantity=q.ENERGY,
    bounds=(-1e7, 1e7),
    implied_units={"kwh": q.ENERGY.units[0]},
    hints=r"energ",
)
GIVEN = Column("given", "the mark of the present time", bounds=(0, 1))
SLOPE = Column("slope_kwh_per_s", "the slope")
POWERED = Column("powered_percent", "the share under power", "powered", quantity=q.SHARE, bounds=(0, 100))
