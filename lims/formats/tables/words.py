"""What a word looks like: a compound, a standard, a factor, a statistic or a circumstance."""

import re
from functools import lru_cache

from lims.formats.vocabulary import is_total, kind_of

_I = re.IGNORECASE
_COMPOUND = re.compile(
    r".*(ид|ат|ит|ол|ен|аль|оза|ин|ion|ион)[аыу]?\b.*|.*(кислот|к-та|acid|камфор|camphor).*"
    r"|.*[a-z]{2}(ide|ate|ite|ol|ene|ose|one|ine|al|ic)\b.*"
    r"|(лимонн|яблочн|винн|молочн|щавелев|янтарн|хинн|фумаров|уксусн|шикимов|изолимонн)ая",
    _I,
)
_DECLINED = re.compile(r"([а-яё-]{2,}(?:ид|ат|ит|ол|ен|ион))(?:а|у|ов)")
_DECLINED_ACID = re.compile(r"([а-яё]+)ой кислот[ые]")
_FORMULA = re.compile(r"(F|Cl|Br|Na|K|Li|Mg|Ca|NH4|NO[23]|SO4|PO4)[-+−⁻⁺²³ 23]*")
_STANDARD = re.compile(
    r"(раствор|р-р|стандарт|ст|std|standard|град[а-я]*|гр|калибр[а-я]*|cal|уровень|level|точка)"
    r"(?![^\W\d_])",
    _I,
)
DILUTION = re.compile(r"разбав|развед|\bразб\b|dilut|\bdil\b", _I)
# «С учётом разбавления» is a result, not the factor.
CORRECTED = re.compile(r"с уч[её]том|до разб|после разб|corrected|before|after", _I)
# A number under such a word may multiply the result.
_FACTOR = re.compile(
    r"коэф|кратн|множит|фактор|пересч|поправ|навеск|аликвот|колб|\bмасса|\bобъ[её]м\b|плотн|"
    r"factor|multipl|weight|\bmass\b|volume|aliquot|^(k|к|кр|kp|f|v|m|р|n)[\d₀-₉]?$",
    _I,
)
# What is computed from the measurements, and so adds nothing to them.
_COMPUTED = re.compile(
    r"средн(?!яя проба)|\b[xхsсc]?ср\b|\bо?ско\b|погрешн|расхожд|отклонен|неопредел[её]нн|размах|"
    r"отношени|"
    r"норматив|сходимост|повторяемост|извлечени|предел|\bпдк\b|\bнорма\b|\bитого\b|\bсумма\b|"
    r"\b(mean|average|avg|r?sd|std ?dev|cv|deviation|"
    r"ratio|recovery|accuracy|uncertainty|lo[dq])\b|"
    r"±|^δ(?!-)",
    _I,
)
# What describes the day, the instrument, the curve or a peak's shape.
_CIRCUMSTANCE = re.compile(
    r"температур|влажност|давлени|напряжени|скорость|расход|поток|длина волны|колонк|прибор|"
    r"хроматограф|элюент|петл[ия]|оператор|исполнител|лаборант|аналитик|подпись|провери|заказчик|"
    r"методик|\bгост\b|протокол|\bакт\b|заявк|журнал|страниц|\bлист\b|\bфайл|виал|позици|"
    r"\bдата\b|\bгод\b|парти[яи]|сери[яи]|примечан|коммент|заключени|разрешени|асимметр|тарел|"
    r"индекс|наклон|отрезок|свободный член|корреляц|детерминац|сигнал.шум|^r ?[2²]?$|^[pр][hн]$|"
    r"^(№ )?(хроматограмм[аы]|chromatogram)$|подвижн|split|eluent|mobile|"
    r"temperature|humidity|pressure|flow|wavelength|column|instrument|operator|analyst|method|"
    r"report|\bpage\b|\bfile|vial|position|\bdate\b|\byear\b|batch|\blot\b|comment|resolution|"
    r"asymmetry|symmetry|tailing|plates|slope|intercept|^(ri|ki|rs|s/n)$|retention index|version",
    _I,
)
_STATISTIC = re.compile(
    r"(ср|средн(ее|яя|ий)|[xхs] ?ср|итого|итог|всего|сумма|о?ско|ст(анд[а-я]*)?[. ]+откл[а-я]*|"
    r"расхождение|размах|погрешность|результат|mean|average|avg|total|sum|%? ?r?sd|cv|[σ∑]|x̄)"
    r"([. ]+(знач|арифм|площад|пик|результат|area|value|peak)[a-zа-я]*)*"
    r"(\.? ?[,:(%].*|\.| (по|для|из|of|for) .*)?|наклон|slope|intercept|r ?[2²]|"
    r"(?-i:n)|count|median|медиана|all peaks|все пики|(общая|суммарная) площадь|grand total",
    _I,
)


@lru_cache(maxsize=4096)
def looks_like_compound(text: str) -> bool:
    text = text[:100]
    if _FORMULA.fullmatch(text):
        return True
    return _COMPOUND.fullmatch(text) is not None and not re.search(r"\d\)?$", text)


@lru_cache(maxsize=4096)
def looks_like_standard(name: str) -> bool:
    return _STANDARD.match(name) is not None


def nominative(name: str) -> str:
    """Methods know «этанол», not the «этанола» of «Площадь этанола»."""
    if match := _DECLINED_ACID.fullmatch(name):
        return f"{match[1]}ая кислота"
    return match[1] if (match := _DECLINED.fullmatch(name)) else name


def looks_like_sample(text: str) -> bool:
    coded = any(map(str.isdigit, text)) and not looks_like_compound(text)
    return coded or kind_of(text) is not None


def may_change_result(label: str) -> bool:
    if is_circumstance(label) and not DILUTION.search(label):
        return False
    return label != "F" and bool(DILUTION.search(label) or _FACTOR.search(label))


def is_computed(label: str) -> bool:
    return _COMPUTED.search(label) is not None


def is_circumstance(label: str) -> bool:
    return _CIRCUMSTANCE.search(label) is not None


@lru_cache(maxsize=4096)
def is_statistic(label: str) -> bool:
    """Whether a row with this label is a total, a mean or the like."""
    return is_total(label) or _STATISTIC.fullmatch(label[:100]) is not None
