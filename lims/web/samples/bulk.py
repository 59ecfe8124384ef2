"""Changing many samples at once: those ticked in the list, or all that its filter finds."""

from collections import Counter
from collections.abc import Callable, Sized
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse, QueryDict
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Permission
from lims.results import sample_closures
from lims.samples import services
from lims.samples.models import Order, Sample
from lims.samples.selectors import IS_STRAY, tests_of
from lims.web.decorators import requires
from lims.web.forms import ReasonForm
from lims.web.shortcuts import Request, form_page, ids, posted


class ChosenSamplesForm(ReasonForm):
    # Those that the page showed: what the filter has found since is left alone.
    samples = forms.CharField(widget=forms.HiddenInput)

    def clean_samples(self) -> list[int]:
        return ids([self.cleaned_data["samples"]])[: services.MAX_AT_ONCE]


@requires(Permission.ANALYSE)
def cancel_tests(request: Request) -> HttpResponse:
    return _confirm(
        request,
        services.cancel_tests,
        tests=Order.State.WAITING,
        title=_("Cancel tests"),
        intro=_("Only tests that still wait are cancelled. They can be ordered again."),
        done=_("Tests cancelled: %(n)s."),
    )


@requires(Permission.ANALYSE)
def reorder_tests(request: Request) -> HttpResponse:
    return _confirm(
        request,
        sample_closures.reorder_tests,
        tests=Order.State.CANCELLED,
        title=_("Order cancelled tests again"),
        intro=_("Each comes back with the analytes that it had."),
        done=_("Tests ordered again: %(n)s."),
    )


@requires(Permission.ANALYSE)
def discard(request: Request) -> HttpResponse:
    return _confirm(
        request,
        sample_closures.discard_strays,
        among=IS_STRAY,
        title=_("Discard unregistered samples"),
        intro=_(
            "Only codes that a run named and nobody registered are discarded. They leave the "
            "lists, and their results wait for nobody. All that was measured stays in its runs, "
            "and they can be restored."
        ),
        done=_("Samples discarded: %(n)s."),
    )


@requires(Permission.ANALYSE)
def restore(request: Request) -> HttpResponse:
    return _confirm(
        request,
        sample_closures.restore_samples,
        among=Q(closed_as__in=(Sample.Closure.REJECTED, Sample.Closure.DISCARDED)),
        title=_("Restore samples"),
        intro=_("Rejected and discarded samples come back to work, with their tests and results."),
        done=_("Samples restored: %(n)s."),
    )


def _confirm(
    request: Request,
    service: Callable[..., Sized],
    *,
    among: Q | None = None,
    tests: Order.State | None = None,
    done: Any,
    **texts: Any,
) -> HttpResponse:
    """Show the chosen samples that are ``among`` these, or have such ``tests``, and ask why."""
    query = QueryDict(request.GET.get("filter", ""))
    having = Q(pk__in=Order.objects.filter(state=tests).values("sample"), closed_at=None)
    found = _chosen(request, query, among or having)
    samples = found[: services.MAX_AT_ONCE]
    initial = {"samples": ",".join(str(sample.pk) for sample in samples)}
    form = ChosenSamplesForm(**posted(request), initial=initial)
    if tests:
        form.fields["methods"] = _methods_field(samples, tests, query.get("method"))
        form.order_fields(["methods"])
    back = reverse("samples", query=query)
    if "filter" not in request.GET and len(samples) == 1:  # from the sample's own page
        back = samples[0].get_absolute_url()

    def act(data: dict[str, Any]) -> str:
        messages.success(request, done % {"n": len(service(user=request.user, **data))})
        return back

    context = {"samples": samples, "are_more": len(found) > len(samples), "back": back}
    return form_page(request, form, act, "samples/bulk.html", **context, **texts)


def _chosen(request: Request, query: QueryDict, among: Q) -> list[Sample]:
    rows = Sample.objects.filter(among).only("code", "closed_as")
    if request.method == "POST":
        rows = rows.filter(pk__in=ids(request.POST.getlist("samples")))
    elif request.GET.get("scope") == "found":
        filtered = filters.SampleFilterSet(query, rows)
        rows = filtered.qs if filtered.is_valid() else rows.none()
    else:
        rows = rows.filter(pk__in=ids(request.GET.getlist("sample")))
    return list(rows[: services.MAX_AT_ONCE + 1])


def _methods_field(samples: list[Sample], state: Order.State, only: str | None) -> forms.Field:
    """A list that was narrowed to one method ticks only that one."""
    counts = Counter(tests_of(samples, state).values_list("method", flat=True))
    choices = [(key, f"{name}: {counts[key]}") for key, name in filters.method_choices()]
    return forms.MultipleChoiceField(
        label=_("Tests"),
        choices=[choice for choice in choices if counts[choice[0]]],
        initial=[only] if only else list(counts),
        widget=forms.CheckboxSelectMultiple,
    )
