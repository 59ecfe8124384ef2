"""Files on their way into a sequence, and the questions that they raise."""

from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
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
from lims.sequences import uploads
from lims.sequences.entries import read_upload
from lims.sequences.models import Sequence, SourceFile, Upload
from lims.web.decorators import requires
from lims.web.shortcuts import Request, form_page, ids, posted
from lims.web.uploads.forms import ChoiceForm, MappingForm, TargetForm, UploadForm


@requires(Permission.ANALYSE)
def upload_files(request: Request) -> HttpResponse:
    def take(data: dict[str, Any]) -> Any:
        instrument, files = data["instrument"], data["files"]
        upload, again = uploads.receive(user=request.user, instrument=instrument, files=files)
        if again and upload.sequence:
            return upload
        if planned := uploads.fill_planned(user=request.user, upload=upload, method=data["method"]):
            return planned
        return _attach_or_ask(request, upload, method=data["method"])

    working = list(Instrument.objects.filter(is_active=True)[:2])
    initial = {"instrument": working[0] if len(working) == 1 else None} | request.GET.dict()
    form = UploadForm(**posted(request), initial=initial)
    return form_page(request, form, take, "sequences/upload.html", equipped=bool(working))


def _attach_or_ask(
    request: Request, upload: Upload, *, method: str = "", sequence: Sequence | None = None
) -> Any:
    """The sequence if the files ask nothing; otherwise the page that asks."""
    with suppress(*uploads.QUESTIONS):
        if sequence or (method := method or uploads.guess_method(upload) or ""):
            return uploads.attach(
                user=request.user, upload=upload, sequence=sequence, method=method
            )
    target = {"sequence": sequence.pk} if sequence else {"method": method} if method else {}
    return reverse("upload", args=[upload.pk], query=target)


@requires(Permission.ANALYSE)
@require_POST
def sequence_files(request: Request, pk: int) -> HttpResponse:
    sequence = get_object_or_404(Sequence, pk=pk)
    if not (files := request.FILES.getlist("files")):
        return redirect(sequence)
    upload, again = uploads.receive(user=request.user, instrument=sequence.instrument, files=files)
    if again and upload.sequence and upload.sequence != sequence:
        upload = uploads.copy_of(user=request.user, upload=upload)
    return redirect(_attach_or_ask(request, upload, sequence=sequence))


@requires(Permission.ANALYSE)
def upload_page(request: Request, pk: int) -> HttpResponse:
    upload = get_object_or_404(Upload, pk=pk)
    if upload.sequence:
        return render(request, "sequences/taken.html", {"upload": upload})
    try:
        readings = read_upload(upload)
    except uploads.QUESTIONS as question:
        return _ask(request, upload, question)

    def attach(data: dict[str, Any]) -> Sequence:
        return uploads.attach(user=request.user, upload=upload, **data)

    initial = {"method": uploads.guess_method(upload)} | request.GET.dict()
    form = TargetForm(upload.instrument, **posted(request), initial=initial)
    context = {"upload": upload, "readings": readings}
    return form_page(request, form, attach, "sequences/target.html", **context)


def _ask(
    request: Request, upload: Upload, question: formats.Question | formats.NeedsMapping
) -> HttpResponse:
    form: ChoiceForm | MappingForm
    if isinstance(question, formats.Question):
        form = ChoiceForm(question, **posted(request))
    else:
        form = MappingForm(question, **posted(request))
        if "preview" in request.POST:
            form.is_valid()
            return render(request, "sequences/question.html", {"form": form, "upload": upload})

    def answer(_data: object) -> Any:
        uploads.answer(user=request.user, upload=upload, answers=form.answers())
        target = TargetForm(upload.instrument, data=request.GET)
        target.is_valid()
        return _attach_or_ask(request, upload, **target.cleaned_data)

    return form_page(request, form, answer, "sequences/question.html", upload=upload)


@requires(Permission.ANALYSE)
@require_POST
def upload_again(request: Request, pk: int) -> HttpResponse:
    return redirect(uploads.copy_of(user=request.user, upload=get_object_or_404(Upload, pk=pk)))


@requires(Permission.ANALYSE)
@require_POST
def inbox(request: Request) -> HttpResponse:
    """Several arrivals, such as a file for each injection, make one sequence."""
    ticked = list(Upload.objects.filter(pk__in=ids(request.POST.getlist("upload"))).order_by("pk"))
    if not ticked:
        messages.error(request, _("Tick the files first."))
    elif "dismiss" in request.POST:
        for upload in ticked:
            uploads.dismiss(user=request.user, upload=upload)
    else:
        method = request.POST.get("method", "")
        method = method if method in catalog.definitions() else ""
        first = _attach_or_ask(request, ticked[0], method=method)
        for upload in ticked[1:] if isinstance(first, Sequence) else ():
            if (target := _attach_or_ask(request, upload, sequence=first)) != first:
                return redirect(target)
        return redirect(first)
    return redirect("runs")


@requires(Permission.READ)
def source_file(request: Request, pk: int) -> HttpResponseBase:
    file = get_object_or_404(SourceFile, pk=pk)
    return download(Blob.read(file.blob_id), file.name)
