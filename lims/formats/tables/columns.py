"""What a table's columns mean: by their headings, or by the analyst's mapping."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from lims.formats.vocabulary import folded, is_unit, vocabulary
from methods.common.names import fold
from methods.common.text import Message

COLUMN_ROLES: dict[str, Message] = {
    "ignore": Message("Do not take"),
    "name": Message("Sample or solution"),
    "number": Message("Injection number"),
    "kind": Message("Kind of injection"),
    "replicate": Message("Number of the parallel determination"),
    "dilution": Message("Dilution, as 1:50 or 50"),
    "next_dilution": Message("Further dilution, after the first"),
    "aliquot": Message("Aliquot"),
    "total": Message("Total after dilution"),
    "by": Message("Dilution by volume or by mass"),
    "density": Message("Density"),
    "volume": Message("Injected volume"),
    "acquired_at": Message("Date or time of injection"),
    "channel": Message("Detector channel"),
    "area_unit": Message("Unit of area"),
    "compound": Message("Compound"),
    "area": Message("Peak area"),
    "time": Message("Retention time"),
    "height": Message("Peak height"),
    "width_half": Message("Peak width at half height"),
    "width_base": Message("Peak width at the base"),
    "known": Message("Assigned or added value"),
    "amount": Message("Amount computed by the instrument"),
    "area_of": Message("Area of the compound in the heading"),
    "time_of": Message("Retention time of the compound in the heading"),
    "height_of": Message("Height of the compound in the heading"),
    "width_half_of": Message("Width at half height of the compound in the heading"),
    "width_base_of": Message("Width at the base of the compound in the heading"),
    "known_of": Message("Assigned or added value of the compound in the heading"),
    "amount_of": Message("Instrument's amount of the compound in the heading"),
    "dilution_of": Message("Dilution for the compound in the heading"),
    "area_in": Message("Area in the sample in the heading"),
    "time_in": Message("Retention time in the sample in the heading"),
    "height_in": Message("Height in the sample in the heading"),
    "known_in": Message("Assigned or added value in the solution in the heading"),
    "amount_in": Message("Instrument's amount in the sample in the heading"),
    "dilution_in": Message("Dilution of the sample in the heading"),
    "known_unit": Message("Unit of the assigned value"),
}
MEASURES = ("area", "time", "height", "width_half", "width_base", "known", "amount", "content")

_MEASURES = vocabulary(
    {
        "area": "area|peak area|площадь|площадь пика|площ|s пика|площади|"
        "площади пиков|площадь пиков|площ пика|areas|peak areas",
        "time": "time|rt|tr|r time|ret time|retention|retention time|reten time|время|"
        "время удерживания|время удержания|время выхода|время уд|t уд|время удерж|"
        "времена удерживания",
        "height": "height|peak height|высота|высота пика",
        "width_half": "width|peak width|width half|half width|width at half height|fwhm|w50|w05|"
        "ширина|ширина пика|полуширина|ширина на полувысоте|ширина на половине высоты",
        "width_base": "width base|base width|width at base|ширина у основания|ширина по основанию",
        "known": "known|assigned|assigned value|nominal|added|addition|задано|заданное значение|"
        "заданная концентрация|аттестованное значение|приписанное значение|номинал|добавка|"
        "добавлено|введено|внесено|заданная конц|номинальная концентрация|концентрация добавки|"
        "величина добавки|концентрация стандарта|аттестованная концентрация|"
        "заданное содержание|nominal concentration|known concentration|std conc|"
        "nominal conc|known conc|assigned conc|assigned concentration|expected conc|"
        "expected concentration|theoretical conc|theoretical concentration|standard conc|"
        "standard concentration|added conc|spike level|true value|certified value",
        "amount": "amount|result|found|результат|найдено|количество|"
        "результат анализа|результат измерения|результат измерений|результат определения|"
        "найденная концентрация|измеренная концентрация|рассчитанная концентрация|измерено",
        # Either of the two above: the rows tell which.
        "content": "concentration|conc|концентрация|конц|массовая концентрация|содержание|"
        "концентрации|массовая доля|объёмная доля",
    }
)
_ROLES = _MEASURES | vocabulary(
    {
        "name": "sample|sample name|sample id|sample code|injection name|solution|ident|проба|"
        "образец|шифр|шифр пробы|код пробы|номер пробы|№ пробы|имя пробы|название пробы|"
        "наименование пробы|имя образца|название образца|наименование образца|раствор|"
        "проба или раствор|шифр образца|код образца|номер образца|№ образца|рег №|"
        "регистрационный номер|лаб №|лабораторный номер|№ раствора|номер раствора|"
        "градуировочный раствор|№ градуировочного раствора|стандарт|объект|пробы|образцы|"
        "standard|calibrator|sample no|sample number|lab no|lab id|lab number|specimen|"
        "рег номер|лаб номер",
        # Of a sample or of a compound, and of an injection or of a row: the other columns tell.
        "label": "name|id|code|имя|название|наименование|код",
        "index": "no|n|nr|number|номер|№ п/п|п/п",
        "number": "injection|inj|inj no|injection no|injection number|ввод|№ ввода|номер ввода|"
        "инжекция|№ инжекции|номер инжекции|вкол",
        "kind": "kind|type|sample type|injection type|тип|вид|тип пробы|вид пробы|тип ввода|"
        "вид ввода|тип образца|назначение",
        "replicate": "replicate|rep|parallel|параллель|параллельное|параллельное определение|"
        "№ параллели|номер параллели|определение|повтор|повторность|№ определения|"
        "номер определения|№ параллельного определения|№ повторности|№ пар|пар|№ измерения",
        "dilution": "dilution|dilution factor|dil factor|dil fac|df|разбавление|разведение|"
        "коэффициент разбавления|кратность разбавления|фактор разбавления|степень разбавления|"
        "разб|разбавл|разв|коэф разбавления|коэфф разбавления|коэф разб|коэфф разб|к разб|"
        "кратность разведения|коэффициент разведения|фактор разведения|степень разведения|"
        "разбавление пробы|разведение пробы|dil|"
        "разбавление проб|разведение проб|кратность",
        "aliquot": "aliquot|aliquot volume|аликвота|объём аликвоты|навеска|масса навески|"
        "v аликвоты|m навески|v ал|v алик|v аликв|алик|аликв|взято",
        "total": "total|total volume|final volume|total mass|общий объём|конечный объём|"
        "объём колбы|объём раствора|общая масса|масса раствора|v колбы|объём мерной колбы|"
        "вместимость колбы|колба|мерная колба|v общ|v мк|v кон|доведено до",
        "by": "by|dilution by|basis|по|разбавление по|способ разбавления",
        "density": "density|плотность|плотность пробы",
        "volume": "injection volume|inj volume|inj vol|injected volume|объём ввода|"
        "вводимый объём|объём инжекции|объём вводимой пробы|объём дозирования",
        "acquired_at": "date|date time|date and time|acquired|acquired at|date acquired|"
        "injection date|injection time|inject time|determination start|дата|дата и время|"
        "дата анализа|дата ввода|время ввода|время анализа|дата измерения|дата испытания|"
        "дата и время анализа|дата и время ввода",
        "channel": "channel|detector|signal name|канал|детектор",
        "area_unit": "area unit|area units|единица площади|единицы площади",
        "compound": "compound|compound name|component|component name|analyte|peak name|"
        "anion|cation|acid|polyol|constituent|полиол|сахароспирт|"
        "substance|ion|компонент|вещество|аналит|соединение|показатель|имя пика|название пика|"
        "анион|ион|определяемый компонент|название компонента|наименование компонента|"
        "компоненты|кислота|катион|определяемый показатель|наименование показателя|"
        "наименование вещества|алкан|н-алкан|алканы|alkane|n-alkane",
        "ignore": "vial|position|comment|comments|note|notes|remark|operator|analyst|method|"
        "method name|level|peak no|peak number|виала|позиция|примечание|комментарий|оператор|"
        "аналитик|метод|методика|уровень|№ пика|номер пика|"
        "доля|доля площади|отн площадь",
    }
)
# With one of these a heading is some figure other than the plain measure.
_DERIVED = folded(
    "rel|relative|ratio|norm|percent|total|sum|mean|average|corr|corrected|start|end|min|max|"
    "istd|отн|относительная|относительное|доля|сумма|суммарная|средняя|среднее|начала|конца|"
    "общая|all|всех"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_WORD = re.compile(r"[^\W_]+")
_MASS = re.compile(r"mass|масс|навеск|\b(г|g|мг|mg)$", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    heading: str
    role: str | None  # None: the heading says nothing
    compound: str = ""  # the heading without its measure and unit
    unit: str | None = None
    parallel: int | None = None  # of several columns that stand side by side
    repeat: bool = False  # they are injections of one solution, not parallel determinations
    dilution: str = ""  # as its heading states it

    @property
    def measure(self) -> str:
        """The role, whichever compound or sample it is of."""
        return (self.role or "").removesuffix("_of").removesuffix("_in")

    @property
    def names_one(self) -> bool:
        """Whether its heading names a compound (``_of``) or a sample (``_in``)."""
        return (self.role or "").endswith(("_of", "_in"))

    @property
    def weighs(self) -> bool:
        return _MASS.search(self.heading.rstrip(")]")) is not None

    def taken_as(self, role: str | None) -> "Column":
        return replace(self, role=role)


def split_unit(heading: str) -> tuple[str, str | None]:
    if (match := _BRACKETED.fullmatch(heading)) and is_unit(match[2]) and ", " not in match[2]:
        return match[1].rstrip(", "), match[2].strip()
    for mark in (",", "(", "[", " ", "_", "/"):
        text, _, unit = heading.rpartition(mark)
        unit = unit.strip(" )]") if mark in "([" else unit.strip()
        if unit.count(")") != unit.count("(") or ", " in unit:
            continue
        # After a bare space, V or S may be the end of a compound's name.
        if (
            text
            and is_unit(unit)
            and (mark in ",([" or fold(text) in _ROLES or {"*", "×"} & set(unit))
        ):
            return text.rstrip(", "), unit
    return heading, None


@lru_cache(maxsize=4096)
def recognise(heading: str) -> Column:
    if len(heading) > 200:
        return Column(heading, None, heading)
    text, unit = split_unit(heading)
    column = _by_words(heading, text, unit)
    if "%" in heading and (column.role or "").startswith(("area", "height", "time")):
        return column.taken_as("ignore")
    return column


def _by_words(heading: str, text: str, unit: str | None) -> Column:
    if text == "#":
        return Column(heading, "index")
    if role := _ROLES.get(fold(text)):
        return Column(heading, role, text, unit)
    words = list(_WORD.finditer(text))
    for size in range(min(len(words) - 1, 4), 0, -1):
        head, tail = words[size - 1].end(), words[-size].start()
        for measure, rest in ((text[tail:], text[:tail]), (text[:head], text[head:])):
            if role := _MEASURES.get(fold(measure)):
                compound = _bare(rest)
                if any(fold(word) in _DERIVED for word in _WORD.findall(compound)):
                    return Column(heading, "ignore", compound, unit)
                if compound.isdigit():
                    return Column(heading, None, text, unit)
                return Column(heading, f"{role}_of", compound, unit)
    return Column(heading, None, text, unit)


def _bare(text: str) -> str:
    text = text.lstrip(" ,.:;_-–—/)]").rstrip(" ,.:;_-–—/([")
    return match[2] if (match := _BRACKETED.fullmatch(text)) and not match[1] else text
