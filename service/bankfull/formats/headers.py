"""What a column's header says that it holds."""

import re
import unicodedata
from dataclasses import dataclass

from bankfull.formats.units import PERIOD_WORDS, find_unit, is_unit
from bankfull.formats.zones import zone_named_in
from bankfull_models.quantities import Quantity


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# In order of precedence: "rain depth" is rain.
_NAMES = {
    Quantity.EVAPORATION: _words(
        "pet pe et et0 eto etp etpot evap evaporation evapotranspiration verdunstung"
    ),
    Quantity.RAIN: _words(
        "rain rainfall raingauge precip precipitation precipitations prcp prec ppt niederschlag regen pluie "
        "neerslag lluvia precipitacion pioggia chuva nedbor"
    ),
    Quantity.FLOW: _words(
        "flow flows streamflow flowrate discharge runoff inflow outflow q qobs abfluss durchfluss "
        "debit debiet afvoer caudal portata vazao"
    ),
    Quantity.LEVEL: _words(
        "level levels lvl waterlevel wl stage wasserstand pegel hauteur niveau waterstand waterhoogte wathte "
        "nivel livello"
    ),
    Quantity.TEMPERATURE: _words(
        "temp temperature airtemp airt tair tmean tavg temperatur lufttemperatur temperatuur temperatura"
    ),
}
# These name a quantity only beside one of its units.
_HINTS = {
    Quantity.EVAPORATION: _words("e"),
    Quantity.RAIN: _words("p n rr"),
    Quantity.LEVEL: _words("h w height depth"),
    Quantity.TEMPERATURE: _words("t ta tc tf"),
}
_OTHER_THINGS = _words(
    "battery batt volt voltage signal snow snowfall soil wind probability groundwater direction velocity "
    "duration threshold alarm warning oxygen pressure noise forecast simulated sim modelled predicted error "
    "uncertainty"
)
_NOT_AIR = _words("water river stream eau ice ground logger panel internal sensor dew wet apparent sea")
_LABELS = _words("id no name station site type method source unit units")
_FILLERS = _words(
    "river water stream air gauge gage gauged at of the in value values reading obs observed measured mean "
    "average avg smp total tot sum amount rate intensity daily hourly instantaneous inst potential areal "
    "catchment data 2m de d"
)
_COUNTERS = _words("cumulative cum cumul cumulated accumulated accum counter running")
_QUALITY = _words(
    "quality qual qc qa flag flags status cd code grade qualifier qualifiers approval symbol completeness"
)
_MULTIPLIERS = _words("per km2 ha mi2 x thousand thousands tenths hundredths 10 100 1000")
_SCALED = re.compile(r"(?:\bx|[×*]) ?10+\b|thousands?|tenths|hundredths|per (?:km|ha)", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")

_TIME_ROLES = {
    "date": "date datum day dates fecha data jour tag dia",
    "time": "time zeit uhrzeit heure hora tijd ora clock timeofday hhmm",
    "datetime": "datetime timestamp dateandtime timedate datumzeit datumuhrzeit zeitpunkt zeitstempel "
    "dateheure dateetheure datumtijd fechahora validat observedat epoch unix unixtime unixtimestamp epochtime",
    "year": "year yr yyyy jahr annee jaar",
    "month": "month mon mo mnth monat mois maand",
    "hour": "hour hr hh stunde uur",
    "minute": "minute min mi",
    "zone": "tz tzcd timezone zone utcoffset",
}
_ROLES = {
    **_TIME_ROLES,
    "value": "value values reading result wert valeur waarde valor",
    "parameter": "parameter parametercode parameterid parametername variable measure quantity",
    "unit": "unit units unitofmeasure unitname einheit",
    "site": "site siteno siteid sitename station stationid stationno stationnumber stationname "
    "stationreference gauge gaugeid location locationid monitoringlocationid",
    "series": "timeseriesid",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
_TIME_FILLERS = _words("local reading observation obs sample measurement of the iso iso8601 end utc")


@dataclass(frozen=True, kw_only=True)
class Meaning:
    """What a file says of one series. Its name is built from as few of the three labels as will do."""

    quantity: Quantity | None = None
    unit: str = ""
    counter: bool = False
    site: str = ""
    gauge: str = ""
    serial: str = ""
    named: bool = False
    """The gauge's name is deliberate, and is kept even where nothing needs telling apart."""


def words_of(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text[:300].replace("º", "°").replace("ß", "ss"))
    plain = "".join(character for character in plain if not unicodedata.combining(character))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower())


def slug(text: str) -> str:
    return "_".join(word for word in words_of(text) if word.isascii())


def without_brackets(header: str) -> str:
    return _BRACKETS.sub(" ", header[:300]).strip()


def role_of(header: str) -> str:
    """The part that a column plays, if it is not a gauge: a piece of the time, a label or a bare value."""
    plain = without_brackets(header)
    words = words_of(plain)
    if role := _ROLE_OF.get("".join(words)):
        return role
    words = words_of(plain.replace(zone_named_in(plain), "")) if zone_named_in(plain) else words
    role = _ROLE_OF.get("".join(word for word in words if word not in _TIME_FILLERS), "")
    if role in _TIME_ROLES:
        return role
    return "datetime" if not words and zone_named_in(header).upper() in ("UTC", "GMT") else ""


def is_time_role(role: str) -> bool:
    return role in _TIME_ROLES and role != "zone"


def quality_subject(header: str) -> list[str] | None:
    """For a column of quality flags, the words that say which column they belong to."""
    words = words_of(header)
    if words == ["state", "of", "value"]:
        return []
    if words and (words[-1] in _QUALITY or words[0] in _QUALITY):
        return [word for word in words if word not in _QUALITY]
    return None


def own_name(name: str) -> Meaning | None:
    """The meaning of a name in our own form, such as level_m_sheepmount."""
    found = re.fullmatch(
        rf"({'|'.join(Quantity)})(?:_([a-z0-9_]+))?", re.sub("[ -]", "_", name.strip().lower())
    )
    if not found:
        return None
    quantity = Quantity(found[1])
    return Meaning(quantity=quantity, unit=quantity.unit, gauge=found[2] or "", named=True)


def understand(header: str) -> Meaning:
    words = words_of(header)
    counter = bool(_COUNTERS.intersection(words))
    own = own_name(header)
    if own and own.quantity:
        rate = own.quantity.is_total and own.gauge.split("_")[0] in PERIOD_WORDS | {"per"}
        if not (rate or (counter and own.quantity.is_total) or own.gauge in ("tot", "avg")):
            return own
    if _OTHER_THINGS.intersection(words):
        return Meaning(unit=_bracketed(header))
    if re.search(r"ga[u]?ge height|water (surface )?(elevation|depth)|river height", " ".join(words)):
        words.append("level")
    ruled_out = {Quantity.TEMPERATURE} if _NOT_AIR.intersection(words) else set()
    named = [each for each, names in _NAMES.items() if names.intersection(words) and each not in ruled_out]
    hinted = [
        each for each, names in _HINTS.items() if names.intersection(words[:2]) and each not in ruled_out
    ]

    for quantity in named or [*hinted, Quantity.FLOW]:
        unit, rest = _split_unit(header, quantity)
        if find_unit(quantity, unit):
            known = _NAMES[quantity] | _HINTS.get(quantity, frozenset()) | _FILLERS | _COUNTERS
            gauge = slug(
                " ".join(word for word in rest if word not in known and word not in ("depth", "height"))
            )
            return Meaning(quantity=quantity, unit=unit, counter=counter and quantity.is_total, gauge=gauge)
    unit = _bracketed(header) or next((word for word in words[1:] if is_unit(word) and word != "in"), "")
    if not named or (not unit and _LABELS.intersection(words)):
        return Meaning(unit=unit, counter=counter)
    gauge = slug(" ".join(word for word in words if word not in _NAMES[named[0]] | _FILLERS | _COUNTERS))
    unit = _split_unit(header, named[0])[0] or unit
    return Meaning(quantity=named[0], unit=unit, counter=counter and named[0].is_total, gauge=gauge)


def _bracketed(header: str) -> str:
    inside = (text.strip() for text in reversed(_BRACKETS.findall(header[:300])))
    return next((text for text in inside if not _FILLERS.issuperset(words_of(text)) or text == "in"), "")


def _split_unit(header: str, quantity: Quantity) -> tuple[str, list[str]]:
    """The unit, and the other words. A unit with a multiplier or divisor comes back whole, so unknown."""
    header = header[:300]
    for bracket in _BRACKETS.finditer(header):
        if find_unit(quantity, bracket[1]):
            rest = header.replace(bracket[0], " ")
            if scaled := _SCALED.search(rest):
                return f"{bracket[1]} {scaled[0]}", []
            return bracket[1].strip(), [word for word in words_of(rest) if not find_unit(quantity, word)]
    words = words_of(header)
    for length in range(5, 0, -1):
        for start in range(len(words) - length, -1, -1):
            unit, before, after = words[start : start + length], words[:start], words[start + length :]
            if not find_unit(quantity, "".join(unit)) or (unit == ["in"] and not _FILLERS.issuperset(after)):
                continue
            if _MULTIPLIERS.intersection(before[-1:]) or (_MULTIPLIERS | PERIOD_WORDS).intersection(
                after[:1]
            ):
                return " ".join(before[-1:] + unit + after[:2]), []
            if before[-1:] and before[-1].isdigit() and before[-1] in words_of(_bracketed(header)):
                return _bracketed(header), []
            return " ".join(unit), before + after
    return "", words
