"""Files on their way into a sequence, and the questions that they raise."""

import json
from typing import Any

from django import forms
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims import formats
from lims.accounts.models import Can
from lims.core.downloads import download
from lims.core.models import Blob
from lims.core.speech import say
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.sequences import intake
from lims.sequences.entries import read_upload
from lims.sequences.models import Draft, SourceFile, Upload
from lims.web.common import Request, form_page, ids, page, posted
from lims.web.forms import instrument_field, method_field


class ManyFiles(forms.FileInput):
    allow_multiple_selected = True


class UploadForm(forms.Form):
    instrument = instrument_field()
    method = method_field(required=False, help_text=_("Leave empty to tell it from the files."))
    files = forms.Field(label=_("Files"), widget=ManyFiles)  # type: ignore[assignment]


@page(Can.ANALYSE)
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


@page(Can.ANALYSE, post=True)
def draft_files(request: Request, pk: int) -> HttpResponse:
    draft = get_object_or_404(Draft, pk=pk)
    if not (files := request.FILES.getlist("files")):
        return redirect(draft)
    upload, again = _receive(request, draft.instrument, files)
    if again and upload.draft and upload.draft != draft:
        upload = intake.copy_of(user=request.user, upload=upload)
    return redirect(_carry_on(request, upload, draft=draft))


class ChoiceForm(forms.Form):
    verbatim = True  # its label begins with a file's name

    def __init__(self, question: formats.Question, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        options = [(key, say(label)) for key, label in question.options.items()]
        self.fields["answer"] = forms.ChoiceField(
            label=say(question.message), choices=options, widget=forms.RadioSelect
        )

    def answer(self) -> str:
        return str(self.cleaned_data["answer"])


class MappingForm(forms.Form):
    verbatim = True

    def __init__(self, question: formats.NeedsMapping, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        roles = [(role, say(label)) for role, label in formats.COLUMN_ROLES.items()]
        for n, (heading, role) in enumerate(zip(question.headers, question.suggested, strict=True)):
            self.fields[f"column{n}"] = forms.ChoiceField(
                label=heading or "—", choices=roles, initial=role
            )

    def answer(self) -> str:
        return json.dumps([self.cleaned_data[name] for name in self.fields])


class TargetForm(forms.Form):
    method = method_field(required=False)
    draft = forms.ModelChoiceField(
        Draft.objects.none(), label=_("Or an open sequence"), required=False
    )

    def __init__(self, instrument: Instrument, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        field: Any = self.fields["draft"]
        field.queryset = instrument.drafts.filter(is_open=True)
        field.empty_label = "—"
        field.label_from_instance = lambda draft: f"{draft} · {say(draft.standard.short_title)}"

    def clean(self) -> None:
        if not (self.cleaned_data.get("method") or self.cleaned_data.get("draft")):
            self.add_error("method", _("Choose the method."))


@page(Can.ANALYSE)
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


@page(Can.ANALYSE, post=True)
def upload_again(request: Request, pk: int) -> HttpResponse:
    return redirect(intake.copy_of(user=request.user, upload=get_object_or_404(Upload, pk=pk)))


@page(Can.ANALYSE, post=True)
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
            request, uploads[0], method=method if method in catalog.standards() else ""
        )
        for upload in uploads[1:] if isinstance(first, Draft) else ():
            if (target := _carry_on(request, upload, draft=first)) != first:
                return redirect(target)
        return redirect(first)
    return redirect("runs")


@page()
def source_file(request: Request, pk: int) -> HttpResponseBase:
    file = get_object_or_404(SourceFile, pk=pk)
    return download(Blob.read(file.blob_id), file.name)
