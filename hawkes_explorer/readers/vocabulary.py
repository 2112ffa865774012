"""What the names of columns mean, in the languages that catalogs are commonly kept in."""

import re
import unicodedata
from functools import lru_cache

EXACT, PARTIAL = 2, 1
_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_BRACKETS = re.compile(r"(?<=.)[(\[][^()\[\]]*[)\]]")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, in lower case and without accents."""
    spelled = unicodedata.normalize("NFKD", _CAMEL.sub(" ", name[:200])).casefold()
    return tuple(_WORD.findall("".join(c for c in spelled if not unicodedata.combining(c))))


def squeezed(name: str) -> str:
    return "".join(words(name))


class Meaning:
    """The words for one thing. Those in `alone` count only where they are the whole name."""

    def __init__(self, anywhere: str, alone: str = "") -> None:
        self.anywhere = frozenset(map(squeezed, anywhere.split()))
        self.whole = self.anywhere | frozenset(map(squeezed, alone.split()))
        self.unspaced = tuple(word for word in self.anywhere if word[0] > "\u10ff")
        self.match = lru_cache(maxsize=4096)(self._match)

    def _match(self, name: str) -> int:
        """EXACT if the name says just this, apart from a unit; PARTIAL if it says more; else 0."""
        parts = words(_BRACKETS.sub(" ", name[:200]))
        core = "".join(part for part in parts if part not in _FILLER)
        if core in self.whole or "".join(parts) in self.whole:
            return EXACT
        found = not self.anywhere.isdisjoint(parts) or any(word in core for word in self.unspaced)
        return PARTIAL if found else 0


UNITS = {
    spelling: unit
    for unit, spellings in {
        "ns": "ns nsec nsecs nanosec nanos nanosecond nanoseconds",
        "us": "us μs usec usecs microsec micros microsecond microseconds",
        "ms": "ms msec msecs millisec millis millisecond milliseconds",
        "s": "s sec secs second seconds sek sekunden secondes segundos secondi",
        "min": "min mins minute minutes minuten minutos minuti",
        "h": "h hr hrs hour hours stunden heures horas",
        "d": "days tage jours dias giorni mjd jd",
        "y": "years yrs jahre",
    }.items()
    for spelling in spellings.split()
}
_FILLER = frozenset(UNITS) | {"utc", "gmt", "z", "iso", "in", "of", "the", "de", "del", "km", "properties"}

TIME = Meaning(
    "time times timestamp timestamps datetime stamp epoch unixtime origintime eventtime "
    "spiketime spiketimes zeit zeitpunkt zeitstempel uhrzeit herdzeit temps heure "
    "horodatage instant tiempo hora horario tempo ora orario tijd tijdstip tid aika czas "
    "cas zaman saat waktu время час χρόνος ώρα 时间 时刻 時間 時刻 日時 시간 시각 일시",
    "t ts tm dt ot when at unix createdat created createdutc occurredat occurred tsevent "
    "transacttime onset onsets arrival arrivals spikes timestring origin utc gmt mjd jd "
    "seconds secs ms millis milliseconds microseconds nanoseconds days hours minutes "
    "eventsec sample samples frame fechahora dataora dateheure",
)
DATE = Meaning(
    "date dates datum fecha dato tarih tanggal päivämäärä дата ημερομηνία 日期 日付 年月日 날짜 일자",
    "data day yyyymmdd yyymmdd ymd",
)
DECIMAL_YEAR = Meaning("decyear decimalyear decyr", "yeardecimal yeardec yearfraction fractionalyear dyear")
SECONDARY = Meaning(
    "updated update modified modification edited deleted closed end ended stop finish "
    "finished duration error err uncertainty residual delay latency zone timezone offset "
    "received recv receipt ingested loaded lddate creation expiry expiration expires "
    "settlement birth dob aktualisiert ende fin delta interval diff last"
)
CLOCK_PARTS = (
    Meaning("", "year yr yyyy yyy yy y iyr jahr année an año ano anno jaar rok yıl год 年 년"),
    Meaning("", "month mon mo mm m imon monat mois mes mese maand miesiąc ay месяц 月 월"),
    Meaning("", "day dy dd da d iday dayofmonth tag jour día giorno dag dzień gün день 日 일"),
    Meaning("", "hour hours hr hh ho h ihr stunde std heure hora ora uur godzina saat час 时 時 시"),
    Meaning("", "minute minutes min mi mn mm m imin minuto minuti minuut minuta dakika минута 分 분"),
    Meaning(
        "",
        "second seconds sec secs se sc ss ssss s sekunde sek seconde segundo secondo secondi секунда 秒 초",
    ),
    Meaning("", "millisecond milliseconds ms msec"),
    Meaning("", "microsecond microseconds us usec"),
)
"""Year, month, day, hour, minute, second, millisecond and microsecond."""
_STAMP_ENDING = Meaning(
    "",
    "tz zone timezone tzname offset utcoffset tzoffset ampm half meridiem weekday dow ns nanos nsec "
    "nanosecond nanoseconds millis micros",
)
ZONE = Meaning("tz timezone", "utcoffset gmtoffset")
HAPPENING = Meaning("event occurred occurrence occ incident origin onset happened")
RECORDING = Meaning(
    "upload uploaded import imported inserted reported report rptd published processed scraped "
    "retrieved fetched exported entered entry added dateadded downloaded extracted synced posted"
)
"""Words that tell when something happened from when it was written down."""
DAY_OF_YEAR = Meaning("", "doy dayofyear jday julday julianday yday")

MAGNITUDE = Meaning(
    "mag mags magnitude magnitudes magnitud magnitudo magnituda magnituden büyüklük "
    "магнитуда μέγεθος 震级 規模 マグニチュード 규모",
    "prefmag stärke",
)
MAGNITUDE_SCALE = Meaning("", "mw ml mb md ms mj mjma mwg mwdef m")
MARK = Meaning("", "mark marks marke marque marca")
SIZE = Meaning(
    "size volume qty quantity amount shares volumen menge anzahl größe quantité taille "
    "montant cantidad tamaño quantità quantidade объем объём количество 数量 成交量 出来高",
    "vol weight amplitude energy",
)
ABOUT = Meaning(
    "type typ tipo error err uncertainty sigma std source author agency nst count "
    "stations method status id quote cum cumulative total unit scale bid ask"
)
"""Words that make a column describe a mark rather than hold it."""

COMPONENT = Meaning("", "component components komponente composante componente dimension dim process")
ACTOR = Meaning(
    "neuron neurons neurone neurona cluster clusters channel electrode side sender user username node нейрон",
    "unit units unitid unitname cell cellid zelle kanal canal source src from u author "
    "account userid nodeid sourceid fromnodeid absender benutzer utilisateur usuario "
    "utente direction seite buysell",
)
KIND = Meaning(
    "type category label class diagnosis diagnoses diagnose diagnóstico "
    "typ tipo kategorie catégorie categoría тип 类型 種類 種別 유형",
    "event events eventtype eventname kind action art ereignis événement evento group "
    "gruppe stream symbol ticker name dx icd icdcode disease condition symptom procedure drug "
    "medication activity conceptname offense offence crime",
)
CLINICAL = Meaning(
    "condition icd dx disease drug medication procedure symptom phenotype", "code description aeterm aedecod"
)
"""Names of kinds of event in a table of patients."""
EVENT_TYPE = Meaning("", "type eventtype etype evtype et typ tipo typeofevent ereignistyp")
REALIZATION = Meaning(
    "", "realization realisation realizations trial trials trialid trialnumber trialindex run runid sweep "
    "episode replicate repetition versuch essai ensayo"
)  # fmt: skip
SUBJECT = Meaning(
    "patient patients paciente paziente mrn",
    "subjectid personid participantid caseid ptid patid hadmid stayid icustayid encounterid admissionid "
    "caseconceptname usubjid subjid",
)
"""Names of people or cases, whose histories are independent of one another."""
SEQUENCE = Meaning(
    "sequence seq session cascade period half quarter qtr inning match game round lap block thread recording",
    "id set day part segment subject animal participant person case rep sim simulation seed halbzeit",
)
"""Names that mean a realization only where the clock restarts with each value."""
SIMULATION = Meaning("sim simulation simulations catalog catalogue ensemble member scenario iteration seed")
"""Numbered runs that may cover the same dates."""
_PERIODS = "period half quarter qtr inning halbzeit"
PERIOD, OWN_CLOCK = Meaning(_PERIODS), Meaning(f"{_PERIODS} match game cascade")
"""Sequences that have a clock of their own, in whatever order their rows come."""
SPIKES = Meaning("spike spikes spk spks st spiketimes")
START = Meaning(
    "start begin beginning entry enrolled enrollment admission admit anfang début inicio", "from t0 tmin"
)
END = Meaning("end stop finish exit discharge censored censoring ende fin", "to until t1 tmax")
TARGET = Meaning("target destination recipient receiver", "to dst dest v tonodeid")
ORIGINATOR = Meaning("", "source src from author")
"""Names that mean who acted only beside a target. Elsewhere they say where the row was copied from."""
NAMING = Meaning("name names label txt text title description desc")
INTERVAL = Meaning(
    "isi isis iat iei ibi rr interval intervals inter interarrival interevent interspike wait waiting gap "
    "gaps delta deltas deltat diff diffs timedelta timediff last previous prev between",
    "dt tau",
)
"""Names of the time since the event before."""
COUNT = Meaning(
    "count counts cases incidence anzahl fälle fallzahl casos casi 件数",
    "n cnt freq frequency nevents numevents numberofevents eventcount casecount newcases dailycases ncases "
    "numberofcases dailycount spikecount cumulativecases totalcases",
)
PLACE = Meaning(
    "lat latitude lon long lng longitude depth breite länge breitengrad längengrad tiefe "
    "profondeur latitud longitud profundidad latitudine longitudine profondità enlem "
    "boylam derinlik широта долгота глубина 纬度 经度 深度 緯度 経度 深さ 위도 경도 깊이",
    "x y z dep prof",
)
LONGITUDE = Meaning(
    "lon long lng longitude längengrad longitud longitudine boylam долгота 经度 経度 경도 lond evlo",
    "länge longitudedeg elon geolon",
)
LATITUDE = Meaning(
    "lat latitude breitengrad latitud latitudine enlem широта 纬度 緯度 위도 latd evla",
    "breite latitudedeg elat geolat",
)
EASTING = Meaning("x easting rechtswert", "xcoord xcoordinate xpos posx coordx east utme")
NORTHING = Meaning("y northing hochwert", "ycoord ycoordinate ypos posy coordy north utmn")
ABOUT_PLACE = Meaning(
    "error err uncertainty unc sigma std accuracy min max delta velocity speed acc acceleration gyro size"
)
"""Words that make a column describe a position rather than hold it."""
PRICE = Meaning("price preis prix precio prezzo preço kurs цена 价格 価格", "px")
IDENTIFIER = Meaning("id ids index idx evid eventid uuid nr no number", "n num row seq unnamed0")

_ALL = (
    *(TIME, DATE, DECIMAL_YEAR, MAGNITUDE, MARK, SIZE, COMPONENT, ACTOR, KIND, REALIZATION, SUBJECT),
    *(PLACE, EASTING, NORTHING, PRICE, IDENTIFIER, *CLOCK_PARTS[:3]),
)


def is_known(name: str) -> bool:
    return any(meaning.match(name) for meaning in _ALL)


def is_identity(name: str, meaning: Meaning) -> bool:
    """Whether a name such as patient or patient_id says which, where patient_age says something about it."""
    return meaning.match(name) == EXACT or all(
        meaning.match(w) or IDENTIFIER.match(w) or w in ("name", "code", "nbr") for w in words(name)
    )


def qualifier(name: str) -> frozenset[str]:
    """The words that say whose time a column holds, as "report" does in report_date and report_hour."""
    return frozenset(word for word in words(name) if not is_part_of_stamp(word) and word not in UNITS)


def is_part_of_stamp(name: str) -> bool:
    return any(meaning.match(name) == EXACT for meaning in (TIME, DATE, _STAMP_ENDING, *CLOCK_PARTS))


def unit_in(name: str) -> str | None:
    """The unit of time that a name states, as "time_ms" and "Zeit [s]" do."""
    return next((UNITS[word] for word in reversed(words(name)) if word in UNITS), None)
