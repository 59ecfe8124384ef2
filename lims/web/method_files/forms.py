from django import forms
from django.utils.translation import gettext_lazy as _

from lims.web.forms import ScanField
from methods.definitions.catalog import decode_file


class FileForm(forms.Form):
    file = ScanField(label=_("Upload a TOML file, or edit the text below"))
    text = forms.CharField(
        label=_("The method's file"),
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 28, "class": "source", "spellcheck": "false"}),
    )

    def clean(self) -> None:
        if file := self.cleaned_data.get("file"):
            # Put in the text box, so that a faulty file can be mended right here.
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["text"] = self.cleaned_data["text"] = decode_file(file[1])  # type: ignore[index]


class ApprovalForm(forms.Form):
    source = forms.CharField(widget=forms.HiddenInput, strip=False)
    reason = forms.CharField(
        label=_("Basis, such as the number of the verification report"), max_length=1000
    )
