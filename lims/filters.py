"""How lists are narrowed. The pages and the API take the same parameters."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import django_filters as filters
from django import forms
from django.conf import settings
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.accounts.models import User
from lims.charts.models import Kind
from lims.core.codes import key_of
from lims.core.i18n import translate
from lims.core.search import terms_of, visible
from lims.lab import catalog
from lims.lab.models import Instrument, Profile
from lims.protocols.models import Protocol
from lims.qc.models import Series
from lims.results.models import STATUS_NAMES, Result
from lims.runs.models import Run
from lims.samples.models import Order, Sample
from lims.samples.selectors import UNLISTED, customers_by_term
from lims.supplies.models import Change, Solution


def method_choices() -> list[tuple[str, str]]:
    return [
        (key, f"{translate(s.short_title)} · {translate(s.standard)}")
        for key, s in catalog.definitions().items()
    ]


class _BooleanField(forms.NullBooleanField):
    """Django's own takes any other word for no answer, which would match every record."""

    def to_python(self, value: Any) -> Any:
        if value in self.empty_values:
            return None
        if (word := str(value).lower()) not in ("true", "1", "false", "0"):
            raise forms.ValidationError(_("true or false is expected."))
        return word in ("true", "1")


class BooleanFilter(filters.BooleanFilter):
    field_class = _BooleanField

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, widget=forms.HiddenInput, **options)


class _DateField(forms.DateField):
    def to_python(self, value: Any) -> date | None:
        """Accounting programs write an empty date as the first day of year 1."""
        day = super().to_python(value)
        return None if day == date.min else day


class DateFilter(filters.DateFilter):
    field_class = _DateField


class DayFilter(DateFilter):
    """Bounds a moment by a day in the lab's zone, that day included."""

    def __init__(self, field_name: str, *, last: bool = False) -> None:
        super().__init__(field_name, label=_("To") if last else _("From"))
        self.last = last

    def filter(self, qs: QuerySet, value: date | None) -> QuerySet:
        if value is None:
            return qs
        start, end = Profile.get().bounds(value)
        bound = {f"{self.field_name}__lt": end} if self.last else {f"{self.field_name}__gte": start}
        return qs.filter(**bound)


def date_order(kind: type[filters.FilterSet] | None, given: Mapping[str, Any]) -> str | None:
    """The date field to order by, if these parameters may select records from years back.

    Ordered by id, the database would read every later record to reach them.
    """
    if kind is None or "since" not in kind.base_filters:
        return None
    names = getattr(kind, "listed_by_date", ("since", "until"))
    narrowed = any(given.get(name, "").strip() for name in names)
    return kind.base_filters["since"].field_name if narrowed else None


class IdFilter(filters.Filter):
    """A record's id. A page links to such a list; it offers no field for it."""

    field_class = forms.IntegerField

    def __init__(self, field_name: str | None = None, *, to_many: bool = False) -> None:
        super().__init__(field_name, widget=forms.HiddenInput, min_value=0, max_value=2**63 - 1)
        self.distinct = to_many


class SampleCodeFilter(filters.CharFilter):
    """A sample's code, in any letter case."""

    def __init__(self, field_name: str = "sample__key") -> None:
        super().__init__(field_name, distinct=field_name.count("__") > 1, widget=forms.HiddenInput)

    def filter(self, qs: QuerySet, value: str) -> QuerySet:
        return super().filter(qs, value and key_of(value))  # type: ignore[no-any-return]


def method_filter(field_name: str = "method") -> filters.Filter:
    return filters.ChoiceFilter(field_name, label=_("Method"), choices=method_choices)


def instrument_filter(field_name: str = "instrument") -> filters.Filter:
    return filters.ModelChoiceFilter(
        field_name, label=_("Instrument"), queryset=Instrument.objects.all(), to_field_name="code"
    )


def yes_no_filter(label: Any, **options: Any) -> filters.Filter:
    choices = [("", settings.FILTERS_EMPTY_CHOICE_LABEL), ("true", _("yes")), ("false", _("no"))]
    return filters.TypedChoiceFilter(
        label=label, choices=choices, coerce=lambda text: text == "true", **options
    )


class SearchableFilterSet(filters.FilterSet):
    q = filters.CharFilter(label=_("Search"), method="search", max_length=200)

    def search(self, rows: QuerySet, _name: str, text: str) -> QuerySet:
        return rows.filter(*(Q(words__contains=term) for term in terms_of(text)))


class SampleFilterSet(SearchableFilterSet):
    state = filters.ChoiceFilter(label=_("State"), choices=Order.State.choices, method="by_order")
    method = filters.ChoiceFilter(
        "orders__method", label=_("Method"), choices=method_choices, method="by_order"
    )
    closed_as = filters.ChoiceFilter(label=_("Out of work"), choices=Sample.Closure.choices)
    is_draft = BooleanFilter()
    since = DayFilter("received_at")
    until = DayFilter("received_at", last=True)
    customer = IdFilter()
    application = IdFilter()
    code = SampleCodeFilter("key")

    def filter_queryset(self, queryset: QuerySet) -> QuerySet:
        """Discarded and merged samples are listed only for whoever asks for them."""
        if not any(self.form.cleaned_data[name] for name in ("closed_as", "code")):
            queryset = queryset.exclude(closed_as__in=UNLISTED)
        return super().filter_queryset(queryset)  # type: ignore[no-any-return]

    def search(self, rows: QuerySet, _name: str, text: str) -> QuerySet:
        """Each word must be in the sample's own text or in its customer's name."""
        customers = customers_by_term(terms_of(text))
        return rows.filter(
            *(Q(words__contains=term) | Q(customer__in=ids) for term, ids in customers.items())
        )

    def by_order(self, rows: QuerySet, _name: str, _value: str) -> QuerySet:
        """The state and the method must be those of one and the same order."""
        data = self.form.cleaned_data
        given = {name: data[name] for name in ("state", "method") if data[name]}
        return rows.filter(pk__in=Order.objects.filter(**given).values("sample"))


class CustomerFilterSet(SearchableFilterSet):
    def search(self, rows: QuerySet, _name: str, text: str) -> QuerySet:
        return rows.filter(*(Q(pk__in=ids) for ids in customers_by_term(terms_of(text)).values()))


class ApplicationFilterSet(SearchableFilterSet):
    listed_by_date = ()  # a cursor takes a moment, not a day

    since = DateFilter("date", "gte", label=_("From"))
    until = DateFilter("date", "lte", label=_("To"))
    customer = IdFilter()

    def search(self, rows: QuerySet, _name: str, text: str) -> QuerySet:
        """By a part of its number, or by its customer."""
        text = " ".join(visible(text).lstrip("№").split())
        customers = customers_by_term(terms_of(text)).values()
        by_customer = Q(*(Q(customer__in=ids) for ids in customers))
        by_number = (Q(number__contains=x) for x in {text, text.upper(), text.lower()})
        return rows.filter(by_customer | Q(*by_number, _connector=Q.OR))


class DatedFilterSet(filters.FilterSet):
    method = method_filter()
    instrument = instrument_filter()
    since = DayFilter("started_at")
    until = DayFilter("started_at", last=True)


class RunFilterSet(DatedFilterSet):
    status = filters.ChoiceFilter(label=_("State"), choices=Run.Status.choices)
    is_annulled = yes_no_filter(pgettext_lazy("a run", "Annulled"))
    sample = SampleCodeFilter("injections__sample__key")


class ResultFilterSet(DatedFilterSet):
    listed_by_date = ("since", "until", "instrument")  # these are found through the runs

    instrument = instrument_filter("run__instrument")
    since = DayFilter("run__started_at")
    until = DayFilter("run__started_at", last=True)
    status = filters.ChoiceFilter(label=_("Status"), choices=list(STATUS_NAMES.items()))
    review = filters.ChoiceFilter(label=_("Verification"), choices=Result.Review.choices)
    analyte = filters.CharFilter(widget=forms.HiddenInput)
    standing = BooleanFilter()
    sample_id = IdFilter("sample")
    sample = SampleCodeFilter()
    customer = IdFilter("sample__customer")
    run = IdFilter()


class CalibrationFilterSet(DatedFilterSet):
    accepted = yes_no_filter(_("Accepted"))
    analyte = filters.CharFilter(widget=forms.HiddenInput)
    run = IdFilter()


class CheckFilterSet(DatedFilterSet):
    series = filters.ChoiceFilter(label=_("Check"), choices=Series.choices[:4])
    passed = yes_no_filter(_("Passed"))
    analyte = filters.CharFilter(widget=forms.HiddenInput)
    run = IdFilter()


class InvestigationFilterSet(filters.FilterSet):
    open = yes_no_filter(_("Still open"), field_name="closed_at", lookup_expr="isnull")
    instrument = instrument_filter("run__instrument")
    method = filters.ChoiceFilter(label=_("Method"), choices=method_choices, method="of_method")

    def of_method(self, rows: QuerySet[Any], _name: str, method: str) -> QuerySet[Any]:
        return rows.filter(Q(run__method=method) | Q(run=None, method=method))


class ChartFilterSet(filters.FilterSet):
    method = method_filter()
    instrument = instrument_filter()
    analyte = filters.CharFilter()
    kind = filters.ChoiceFilter(choices=Kind.choices)


class EntryFilterSet(SearchableFilterSet):
    user = filters.ModelChoiceFilter(
        label=_("User"), queryset=User.objects.all(), to_field_name="username"
    )
    since = DayFilter("at")
    until = DayFilter("at", last=True)
    action = filters.CharFilter(widget=forms.HiddenInput)
    subject_type = filters.CharFilter(widget=forms.HiddenInput)
    subject_id = IdFilter()


class ProtocolFilterSet(SearchableFilterSet):
    state = filters.ChoiceFilter(
        label=_("State"),
        choices=[*Protocol.State.choices, ("amend", _("needs amending"))],
        method="in_state",
    )
    since = DayFilter("issued_at")
    until = DayFilter("issued_at", last=True)
    customer = IdFilter()
    sample_id = IdFilter("orders__sample", to_many=True)
    sample = SampleCodeFilter("orders__sample__key")

    def search(self, rows: QuerySet, _name: str, text: str) -> QuerySet:
        """By the start of its number, or by its customer and its samples' whole words."""
        text = " ".join(visible(text).lstrip("№").split())
        links, by_words = Protocol.orders.through.objects, Q()
        for term, customers in customers_by_term(terms_of(text)).items():
            # From the samples up, so that each table is reached through its index.
            samples = Sample.objects.filter(words__contains=f" {term} ").values("pk")
            printing = links.filter(order__in=Order.objects.filter(sample__in=samples))
            by_words &= Q(customer__in=customers) | Q(pk__in=printing.values("protocol"))
        cases = {text, text.upper(), text.lower(), text.capitalize()}
        return rows.filter(by_words | Q(*(Q(number__startswith=x) for x in cases), _connector=Q.OR))

    def in_state(self, rows: QuerySet, _name: str, state: str) -> QuerySet:
        if state == "amend":  # not among the conditions, since building it costs a query
            return rows.filter(pk__in=Protocol.to_amend())
        conditions = {
            "draft": Q(issued_at=None),
            "current": Protocol.current(),
            "replaced": Q(Protocol.is_replaced()),
            "withdrawn": Q(withdrawal__isnull=False),
        }
        return rows.filter(conditions[state])


class UnexportedFilterSet(filters.FilterSet):
    since = DayFilter("issued_at")
    until = DayFilter("issued_at", last=True)


class ExportFilterSet(filters.FilterSet):
    protocol = IdFilter("protocols")


class SolutionFilterSet(filters.FilterSet):
    method = method_filter()
    kind = filters.ChoiceFilter(label=_("Kind"), choices=Solution.Kind.choices)
    fit_on = DateFilter(label=_("Fit for use on"), method="fit")

    def fit(self, rows: QuerySet, _name: str, day: date) -> QuerySet:
        return rows.filter(Solution.fit_on(day))


class OrderFilterSet(filters.FilterSet):
    method = method_filter()
    state = filters.ChoiceFilter(choices=Order.State.choices)
    sample_id = IdFilter("sample")
    sample = SampleCodeFilter()


class ChangeFilterSet(filters.FilterSet):
    instrument = instrument_filter()
    since = DayFilter("at")
    until = DayFilter("at", last=True)

    class Meta:
        model = Change
        fields = ["kind"]


class CertificateFilterSet(filters.FilterSet):
    instrument = instrument_filter()
    column = IdFilter()
    equipment = IdFilter()


class RoomLogFilterSet(filters.FilterSet):
    since = DateFilter("day", "gte", label=_("From"))
    until = DateFilter("day", "lte", label=_("To"))
    room = filters.CharFilter()
