from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission
from lims.core.downloads import pdf
from lims.core.models import Blob
from lims.proficiency import selectors, services, verification
from lims.proficiency.models import Comparison, OurResult, Round, Score, Verification
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.proficiency import forms
from lims.web.shortcuts import Request, form_page, model_form, posted, saved


@requires(Permission.READ)
def round_list(request: Request) -> HttpResponse:
    found = listing(request, selectors.rounds())
    return render(request, "proficiency/rounds.html", {"list": found})


@requires(Permission.READ)
def round_detail(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(selectors.rounds(), pk=pk)
    return render(request, "proficiency/round.html", {"round": found})


@requires(Permission.ANALYSE)
def round_edit(request: Request, pk: int | None = None) -> HttpResponse:
    form = model_form(request, forms.RoundForm, pk)

    def save(row: Round) -> Round:
        return saved(request, services.save_round(user=request.user, round=row, reason=form.reason))

    return form_page(request, form, save, title=_("Proficiency test"))


@requires(Permission.ANALYSE)
def score_new(request: Request, pk: int) -> HttpResponse:
    score = Score(round=get_object_or_404(Round, pk=pk))
    # A round's results mostly share these.
    initial = score.round.scores.values("item", "unit").last()
    return _score_page(request, forms.ScoreForm(**posted(request), instance=score, initial=initial))


@requires(Permission.ANALYSE)
def score_edit(request: Request, pk: int) -> HttpResponse:
    return _score_page(request, model_form(request, forms.ScoreForm, pk))


def _score_page(request: Request, form: forms.ScoreForm) -> HttpResponse:
    def save(score: Score) -> Round:
        services.save_score(user=request.user, score=score, reason=form.reason)
        _tell(request, score)
        return score.round

    title = _("Our result in %(round)s") % {"round": form.instance.round}
    return form_page(request, form, save, title=title)


def _tell(request: Request, row: OurResult) -> None:
    saved(request, row)
    if row.is_failure and row.investigation and not row.investigation.closed_at:
        text = _("It failed, so investigation %(case)s is open.")
        messages.warning(request, text % {"case": row.investigation})


@requires(Permission.READ)
def score_detail(request: Request, pk: int) -> HttpResponse:
    return _detail(request, get_object_or_404(Score, pk=pk), "proficiency/score.html")


@requires(Permission.READ)
def comparison_detail(request: Request, pk: int) -> HttpResponse:
    return _detail(request, get_object_or_404(Comparison, pk=pk), "proficiency/comparison.html")


def _detail(request: Request, row: OurResult, template: str) -> HttpResponse:
    return render(request, template, {"row": row, "differs": selectors.differs_from_sample(row)})


@requires(Permission.ANALYSE)
def comparison_edit(request: Request, pk: int | None = None) -> HttpResponse:
    initial = {} if pk else {"day": timezone.localdate()}
    form = model_form(request, forms.ComparisonForm, pk, initial=initial)

    def save(row: Comparison) -> Comparison:
        services.save_comparison(user=request.user, comparison=row, reason=form.reason)
        _tell(request, row)
        return row

    return form_page(request, form, save, title=_("Comparison with another laboratory"))


@requires(Permission.READ)
def verification_list(request: Request) -> HttpResponse:
    rows = Verification.objects.select_related("instrument", "signed_by").defer("summary")
    context = {"list": listing(request, rows), "form": forms.PeriodForm()}
    return render(request, "proficiency/verifications.html", context)


@requires(Permission.READ)
def verification_new(request: Request) -> HttpResponse:
    """Anyone may look at a period's figures. The QA manager signs them."""
    period, report, digest = forms.PeriodForm(request.GET or None), None, ""
    if period.is_valid():
        try:
            digest = verification.prepare(report := period.report())
        except ValidationError as error:
            period.add_error(None, error.messages)
            report = None
    context = {"period_form": period, "report": report, "digest": digest}
    template = "proficiency/verification_new.html"
    if request.method == "POST":
        request.user.require(Permission.APPROVE)
    if report is None:
        return render(request, template, context)

    def sign(data: dict[str, Any]) -> Verification:
        report.remark = data.pop("remark")
        seen = request.POST.get("seen", "")
        return verification.sign(
            user=request.user, report=report, seen=seen, request=request, **data
        )

    return form_page(request, forms.VerificationForm(**posted(request)), sign, template, **context)


@requires(Permission.READ)
def verification_detail(request: Request, pk: int) -> HttpResponse:
    report = get_object_or_404(Verification, pk=pk)
    return render(request, "proficiency/verification.html", {"report": report})


@requires(Permission.READ)
def verification_pdf(request: Request, pk: int) -> HttpResponse:
    report = get_object_or_404(Verification.objects.only("pdf"), pk=pk)
    return pdf(Blob.read(report.pdf_id or ""), f"verification-{pk}")
