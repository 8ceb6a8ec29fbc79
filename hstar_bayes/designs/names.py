"""What a column's name suggests. The values must bear it out."""

import re
from collections.abc import Hashable

_UNITS = (
    "lab|laboratory|subject|subj|participant|patient|respondent|person|student|child|animal|mouse|rat|chick|"
    "tree|plant|donor|batch|lot|plate|run|operator|analyst|rater|instrument|machine|device|cent(er|re)|clinic|cage"
)
_SAMPLES = "sample|specimen|standard|material|extract|lab|laboratory"
_KINDS = (
    "country|state|region|county|district|school|firm|company|household|family|race|ethnicity|marital|"
    "occupation|religion|type|category|species|strain|genotype|diet"
)
_NUMBERED = "( ?(id|no|nr|num|number|code|name))?"
_MEASURED_IN = r"( (in )?([munpµμ]?(g|m|mol|l)|kg|ppm|s|sec|min|h|hr|d|days|weeks|months|years|c|per))*"
_STEPS = "year|yr|quarter|month|week|day|hour|visit|wave|session|period|cycle|occasion|time ?point"
_DOSES = "(log ?(10|2)? ?)?(dose|dosage|conc|concentration|dilution)"
_SPANS = "t|time|age|elapsed|years|months|weeks|days|hours|minutes|seconds|temp|temperature"

UNIT = re.compile(f"({_UNITS}){_NUMBERED}|id")  # its groups are meant to be alike
SAMPLE = re.compile(f"({_SAMPLES}){_NUMBERED}")  # its groups are replicates
CODE = re.compile(f"({_UNITS}|{_KINDS}){_NUMBERED}|.*code|.*fips?")  # its whole numbers are labels
STEP = re.compile(f"({_STEPS}){_NUMBERED}|date")  # a place in a calendar or a schedule
DOSE = re.compile(f"(.* )?{_DOSES}{_MEASURED_IN}")
SETTING = re.compile(f"{DOSE.pattern}|({_STEPS}|{_SPANS}){_MEASURED_IN}")  # it may be set, or measured
REPEAT = re.compile(f"(.* )?(rep|repl|replicate|repeat|reading|duplicate){_NUMBERED}")
_MASS = "(body ?)?(weight|wt|mass|bw|kg|lbs?|pounds?|kilos?|kilograms?)"
_LENGTH = "height|ht|hgt|length|len|width|depth|stature|girth|waist|hip|circ\\w*|diam\\w*|cm|inch(es)?|size"
# The columns in which one value can be taken for each unit: so named, or with a name that says nothing.
IN_UNIT = {
    unit: re.compile(rf"(.* )?(\w*({words}))( ?\d*| .*)|([a-z]|var|col|column|value)? ?\d*")
    for units, words in (
        (("pounds", "kilograms"), _MASS),
        (("inches", "centimetres"), _LENGTH),
        (("fahrenheit", "celsius"), "temp|temperature|celsius|fahrenheit|fever|deg|degrees"),
    )
    for unit in units
}


def words_of(name: Hashable) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", str(name)[:100])
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def suggests(name: Hashable, kind: re.Pattern[str]) -> bool:
    return bool(kind.fullmatch(words_of(name)))
