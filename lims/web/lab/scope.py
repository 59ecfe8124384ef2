"""The scope of accreditation."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.core.i18n import translate
from lims.filters import method_choices
from lims.lab import catalog, scope, services
from lims.lab.models import ScopeLine
from lims.web.decorators import requires
from lims.web.forms import AmendableForm, text_area
from lims.web.shortcuts import Request, form_page, model_form, saved


class ScopeLineForm(AmendableForm):
    """The method is chosen first, since the analytes follow from it."""

    object_kinds = text_area(
        _("Kinds of object"),
        help_text=_("One on each line. A sample's kind of object must be one of them."),
    )
    analytes = forms.MultipleChoiceField(
        label=_("Analytes"),
        help_text=_(
            "If none is chosen, it covers all. Analytes with another range need their own line."
        ),
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )

    class Meta:
        model = ScopeLine
        fields = ["object_kinds", "analytes", "lower", "upper", "unit", "valid_from", "valid_until"]

    def __init__(self, method: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        line = self.instance
        line.method = line.method or method
        self.initial["object_kinds"] = "\n".join(line.object_kinds or ())
        # A component that has left its oil's profile must not drop out unseen: none means all.
        names = {key: key for key in line.analytes} | scope.quantities(line.method)
        field: Any = self.fields["analytes"]
        field.choices = [(key, translate(name)) for key, name in names.items()]
        units = ({line.unit: line.unit} if line.unit else {}) | scope.units(line.method)
        choices = [(key, translate(unit)) for key, unit in units.items()]
        self.fields["unit"].widget = forms.Select(choices=choices)

    def clean_object_kinds(self) -> list[str]:
        return str(self.cleaned_data["object_kinds"]).splitlines()


@requires(Permission.READ)
def scope_list(request: Request) -> HttpResponse:
    lines, definitions = list(ScopeLine.objects.all()), catalog.definitions()
    names = {method: scope.quantities(method) for method in {line.method for line in lines}}
    units = {key: unit for method in names for key, unit in scope.units(method).items()}
    rows = [
        (
            line,
            definitions[line.method],
            [names[line.method].get(a, a) for a in line.analytes],
            units.get(line.unit, line.unit),
        )
        for line in lines
    ]
    return render(request, "lab/scope.html", {"rows": rows, "methods": method_choices()})


@requires(Permission.MANAGE_LAB)
def scope_edit(request: Request, pk: int | None = None, method: str = "") -> HttpResponse:
    if not (pk or catalog.find_definition(method)):
        raise Http404
    form = model_form(request, ScopeLineForm, pk, method=method)

    def save(line: ScopeLine) -> Any:
        services.save_scope_line(user=request.user, line=line, reason=form.reason)
        return saved(request, reverse("scope"))

    standard = translate(catalog.definition(form.instance.method).standard)
    intro = pk and _(
        "A change holds for past days too, and flags the protocols that it leaves outside. For a "
        "change from now on, give this line an end and add another."
    )
    title = f"{_('Scope of accreditation')}: {standard}"
    return form_page(request, form, save, title=title, intro=intro, history_of=pk and form.instance)
