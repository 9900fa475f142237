"""The usual names of the columns that say when, where and what."""

import re
import unicodedata
from functools import lru_cache

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_POWER_OF_TEN = re.compile("10(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])")
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑", "-") | {"μ": "u", "µ": "u", "Μ": "u", "º": "°", "˚": "°"})


def plain(text: str) -> str:
    """Text with subscripts, micro signs, dashes and spaces written the plain way."""
    text = _POWER_OF_TEN.sub("10^", text)  # or 10⁶ would become 106
    return " ".join(unicodedata.normalize("NFKC", text.translate(_DASHES)).translate(_DASHES).split())


def fold(text: str) -> str:
    """What two spellings of one name share, whatever their case and spacing."""
    return plain(text).casefold()


@lru_cache(maxsize=20_000)
def key(text: str) -> str:
    """Only the letters and digits of a name, without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", fold(text)) if c.isalnum())


def split_brackets(text: str) -> tuple[str, list[str]]:
    """The text outside brackets, and what each pair of brackets holds."""
    inside: list[str] = []
    while found := _BRACKETS.findall(text):
        inside += [part.strip() for part in found if part.strip()]
        text = _BRACKETS.sub(" ", text)
    return " ".join(text.split()), inside


# For each role, the names that a column may have, the most telling first.
_ROLES = {
    "time": "datetime samplingdatetime sampledatetime dateandtime timestamp datumtijd datetimestamp date datum "
    "sampledate samplingdate datesampled collectiondate datecollected observationdate measurementdate eventdate "
    "activitystartdate waarnemingdatum eventdatum monsterdatum ugeplandedatum sampledt startdate dates fecha "
    "dateprelevement tijdstip phenomenontime",
    "clock": "time tijd timeofday sampletime samplingtime collectiontime activitystarttimetime activitystarttime "
    "waarnemingtijd eventtijd sampletm starttime clock uhrzeit zeit heure hora",
    "time_zone": "timezone tz tzcd activitystarttimetimezonecode activitystarttimezone samplestarttimedatumcd",
    "year": "year yyyy yr jaar jahr annee",
    "month": "month maand monat mois",
    "day": "day dd dag tag jour daynumber dayofyear doy",
    "hour": "hour hh uur",
    "minute": "minute minutes",
    "station": "station stationname stationid stationcode stationno stationnumber stn site sitename siteid sitecode "
    "siteno sitenumber monitoringlocationidentifier locationidentifier monitoringlocation meetpuntidentificatie "
    "meetpunt umeetpunt locatiecode loccode locatie samplingpoint samplingsite samplingstation samplesite "
    "samplelocation samplinglocation gauge gage loc location locationname locationid locationcode messstelle estacion",
    "position": "position km riverkm rkm distance chainage afstand",
    "high_water": "highwater highwatertime timeofhighwater hightidetime hoogwater",
    "variable": "variable variablename parameter parametername characteristicname resultcharacteristic characteristic "
    "analyte analytename determinand determinandlabel constituent substance componentname parametercode "
    "variablecode param var grootheidcode",
    "value": "value datavalue resultmeasurevalue resultmeasure numeriekewaarde eventwaarde resulttext result "
    "resultvalue waarde meetwaarde measurement measuredvalue observed concentration monthlymean valeur wert valor",
    "unit": "unit units variableunits parameterunit resultmeasuremeasureunitcode resultmeasureunit resultunit "
    "resultunits eenheidcode eenheid uom unitofmeasure determinandunitlabel einheit unite unidad",
    "limit": "limit sign valuesign limietsymbool eventwaardelimietsymbool qualifier resultqualifier "
    "resultqualifiernotation measurequalifiercode resultmeasurequalifiercode censored censor censoring censorcode "
    "operator flag flags qualityflag qcflag qc quality remarkcode remarkcd remark",
    "detection_limit": "detectionlimit detectionquantitationlimitmeasuremeasurevalue detectionlimitmeasurea "
    "reportinglimit limitofdetection lod loq mdl rl dl",
}
ROLE_NAMES = {role: names.split() for role, names in _ROLES.items()}
ROLE_OF = {name: role for role, names in ROLE_NAMES.items() for name in names}
TIME_ROLES = ("time", "clock", "year", "month", "day")
_ZONE_SUFFIX = re.compile(r"[ _.](utc|gmt|cet|cest|met|est|pst|local|(?:utc|gmt) ?[+-][0-9:]+)$", re.IGNORECASE)


@lru_cache(maxsize=20_000)
def role_key(label: str) -> tuple[str, tuple[str, ...]]:
    """The key of a heading without its remarks (a unit, a zone or a date pattern), and those remarks."""
    name, remarks = split_brackets(plain(label))
    if suffix := _ZONE_SUFFIX.search(name):
        name, remarks = name[: suffix.start()], [*remarks, suffix[1]]
    elif match := re.fullmatch(r"(position|distance|chainage)[ _.,]+(?:in )?(km|m|mi)", name, re.IGNORECASE):
        name, remarks = match[1], [*remarks, match[2]]
    return key(name), tuple(remarks)
