"""Solutions, and the worksheets that they are made by."""

from contextlib import suppress
from functools import partial
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Permission
from lims.lab import catalog
from lims.supplies import services
from lims.supplies.equipment_ties import Ties, listed
from lims.supplies.models import Solution
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.shortcuts import Request, attempt, posted, reason_page
from lims.web.solutions.forms import WorksheetForm
from methods.common.schema import Invalid


@requires(Permission.READ)
def solution_list(request: Request) -> HttpResponse:
    rows = Solution.objects.select_related("prepared_by")
    found = listing(request, rows, filters.SolutionFilterSet)
    return render(request, "supplies/solutions.html", {"list": found})


@requires(Permission.READ)
def solution_detail(request: Request, pk: int) -> HttpResponse:
    solution = get_object_or_404(Solution, pk=pk)
    ties = listed(Ties.load().of_solution(solution))
    return render(request, "supplies/solution.html", {"solution": solution, "ties": ties})


@requires(Permission.ANALYSE)
def solution_discard(request: Request, pk: int) -> HttpResponse:
    solution = get_object_or_404(Solution, pk=pk)
    discard = partial(services.discard_solution, solution=solution)
    intro = _(
        "For a solution that was made or entered wrongly. Its dilutions go with it, and results "
        "that rest on any of them are held."
    )
    title, submit = _("Take %(solution)s out of use") % {"solution": solution}, _("Take out of use")
    return reason_page(request, discard, solution, title=title, intro=intro, submit=submit)


@requires(Permission.ANALYSE)
def recipes(request: Request) -> HttpResponse:
    return render(request, "supplies/recipes.html", {"definitions": catalog.on_curves().values()})


@requires(Permission.ANALYSE)
def worksheet(request: Request, method: str, recipe: str = "") -> HttpResponse:
    definition = catalog.on_curves().get(method)
    if definition is None or (recipe and definition.recipe(recipe) is None):
        raise Http404
    form, preview = WorksheetForm(definition, definition.recipe(recipe), **posted(request)), None

    def prepare(data: dict[str, Any]) -> Solution:
        dates = {key: data[key] for key in ("code", "prepared_on", "expires_on")}
        return services.prepare_solution(user=request.user, worksheet=form.worksheet(), **dates)

    # A solution cannot be edited, so its values are shown before it is stored.
    if form.is_valid():
        with suppress(Invalid):  # attempt() puts the problems on the form
            preview = form.worksheet().compute()[1]
    shown = repr(preview and (preview.values, preview.warnings))
    if (preview is None or request.POST.get("shown") == shown) and (done := attempt(form, prepare)):
        return done
    context = {"form": form, "definition": definition, "recipe": form.recipe, "preview": preview}
    return render(request, "supplies/worksheet.html", context | {"shown": shown})
