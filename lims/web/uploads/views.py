"""Files on their way into a sequence, and the questions that they raise."""

from typing import Any

from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims import formats
from lims.accounts.models import Permission
from lims.core.downloads import download
from lims.core.models import Blob
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.sequences import intake
from lims.sequences.entries import read_upload
from lims.sequences.models import Draft, SourceFile, Upload
from lims.web.decorators import requires
from lims.web.shortcuts import Request, form_page, ids, posted
from lims.web.uploads.forms import ChoiceForm, MappingForm, TargetForm, UploadForm


@requires(Permission.ANALYSE)
def upload_files(request: Request) -> HttpResponse:
    def take(data: dict[str, Any]) -> Any:
        upload, again = _receive(request, data["instrument"], data["files"])
        if again and upload.draft:
            return upload
        if planned := intake.fill_planned(user=request.user, upload=upload, method=data["method"]):
            return planned
        return _carry_on(request, upload, method=data["method"])

    working = list(Instrument.objects.filter(is_active=True)[:2])
    initial = {"instrument": working[0] if len(working) == 1 else None} | request.GET.dict()
    form = UploadForm(**posted(request), initial=initial)
    return form_page(request, form, take, "sequences/upload.html", equipped=bool(working))


def _receive(
    request: Request, instrument: Instrument, files: list[UploadedFile]
) -> tuple[Upload, bool]:
    return intake.receive(user=request.user, instrument=instrument, files=intake.contents(files))


def _carry_on(
    request: Request, upload: Upload, *, method: str = "", draft: Draft | None = None
) -> Any:
    """The draft if the files ask nothing; otherwise the page that asks."""
    try:
        if draft or (method := method or intake.guess_method(upload) or ""):
            return intake.attach(user=request.user, upload=upload, draft=draft, method=method)
    except intake.QUESTIONS:
        pass
    target = {"draft": draft.pk} if draft else {"method": method} if method else {}
    return reverse("upload", args=[upload.pk], query=target)


@requires(Permission.ANALYSE)
@require_POST
def draft_files(request: Request, pk: int) -> HttpResponse:
    draft = get_object_or_404(Draft, pk=pk)
    if not (files := request.FILES.getlist("files")):
        return redirect(draft)
    upload, again = _receive(request, draft.instrument, files)
    if again and upload.draft and upload.draft != draft:
        upload = intake.copy_of(user=request.user, upload=upload)
    return redirect(_carry_on(request, upload, draft=draft))


@requires(Permission.ANALYSE)
def upload_page(request: Request, pk: int) -> HttpResponse:
    upload = get_object_or_404(Upload, pk=pk)
    if upload.draft:
        return render(request, "sequences/taken.html", {"upload": upload})
    try:
        readings = read_upload(upload)
    except intake.QUESTIONS as question:
        return _ask(request, upload, question)

    def attach(data: dict[str, Any]) -> Draft:
        return intake.attach(
            user=request.user, upload=upload, draft=data["draft"], method=data["method"]
        )

    initial = {"method": intake.guess_method(upload)} | request.GET.dict()
    form = TargetForm(upload.instrument, **posted(request), initial=initial)
    return form_page(
        request, form, attach, "sequences/target.html", upload=upload, readings=readings
    )


def _ask(
    request: Request, upload: Upload, question: formats.Question | formats.NeedsMapping
) -> HttpResponse:
    form: ChoiceForm | MappingForm
    if isinstance(question, formats.Question):
        form, mapping = ChoiceForm(question, **posted(request)), None
    else:
        form, mapping = MappingForm(question, **posted(request)), question

    columns = (
        [(field, [row[n] for row in mapping.rows if n < len(row)]) for n, field in enumerate(form)]
        if mapping
        else []
    )

    def answer(_data: object) -> Any:
        intake.answer(user=request.user, upload=upload, answers={question.key: form.answer()})
        target = TargetForm(upload.instrument, data=request.GET)
        target.is_valid()
        return _carry_on(request, upload, **target.cleaned_data)

    return form_page(
        request,
        form,
        answer,
        "sequences/question.html",
        upload=upload,
        mapping=mapping,
        columns=columns,
    )


@requires(Permission.ANALYSE)
@require_POST
def upload_again(request: Request, pk: int) -> HttpResponse:
    return redirect(intake.copy_of(user=request.user, upload=get_object_or_404(Upload, pk=pk)))


@requires(Permission.ANALYSE)
@require_POST
def inbox(request: Request) -> HttpResponse:
    """Several arrivals, such as a file for each injection, make one sequence."""
    uploads = list(Upload.objects.filter(pk__in=ids(request.POST.getlist("upload"))).order_by("pk"))
    if not uploads:
        messages.error(request, _("Tick the files first."))
    elif "dismiss" in request.POST:
        for upload in uploads:
            intake.dismiss(user=request.user, upload=upload)
    else:
        method = request.POST.get("method", "")
        first = _carry_on(
            request, uploads[0], method=method if method in catalog.definitions() else ""
        )
        for upload in uploads[1:] if isinstance(first, Draft) else ():
            if (target := _carry_on(request, upload, draft=first)) != first:
                return redirect(target)
        return redirect(first)
    return redirect("runs")


@requires(Permission.READ)
def source_file(request: Request, pk: int) -> HttpResponseBase:
    file = get_object_or_404(SourceFile, pk=pk)
    return download(Blob.read(file.blob_id), file.name)
