from typing import Any

from django import forms
from django.contrib.auth.forms import AuthenticationForm
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Action, Authorisation, Permission, Role, User
from lims.web.dates import MomentField
from lims.web.forms import zone_field
from lims.web.period_forms import PeriodForm, checkboxes


def password_field(label: Any, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, strip=False, max_length=200, widget=widget, **options)


class LoginForm(AuthenticationForm):
    def confirm_login_allowed(self, user: Any) -> None:
        if not user.has_perm(Permission.READ):
            raise self.get_invalid_login_error()


class NewPassword(forms.Form):
    password = password_field(_("Password"), help_text=_("At least 8 characters."))
    again = password_field(_("Password again"))

    def clean_again(self) -> None:
        if self.cleaned_data["again"] != self.data.get("password"):
            raise forms.ValidationError(_("The passwords differ."))


class FirstRunForm(NewPassword):
    name = forms.CharField(label=_("Laboratory"), max_length=300)
    time_zone = zone_field()
    full_name = forms.CharField(label=_("Your full name"), max_length=150)
    username = forms.CharField(label=_("Login"), max_length=60)
    field_order = ["name", "time_zone", "full_name", "username"]


class PasswordForm(NewPassword):
    present = password_field(_("Present password"))
    field_order = ["present"]


class UserForm(forms.ModelForm):
    roles = forms.MultipleChoiceField(
        label=_("Roles"), choices=Role.choices, widget=forms.CheckboxSelectMultiple
    )
    password = password_field(
        _("New password"),
        required=False,
        help_text=_("An instrument client needs none: it uses a token."),
    )

    class Meta:
        model = User
        fields = ["username", "full_name", "position", "email", "roles", "is_active"]


class TokenForm(forms.Form):
    name = forms.CharField(label=_("Purpose"), max_length=100, required=False)
    expires_at = MomentField(
        label=_("Expires"), required=False, help_text=_("Empty: it works until it is revoked.")
    )


class AuthorisationForm(PeriodForm):
    actions = checkboxes(_("Authorised to"), Action.choices)

    class Meta:
        model = Authorisation
        fields = ["user", "actions", "methods", "valid_from", "valid_until", "basis", "client"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        clients = [user.pk for user in User.objects.all() if user.is_client]
        fields: dict[str, Any] = self.fields
        fields["user"].queryset = User.objects.exclude(pk__in=clients)
        fields["client"].queryset = User.objects.filter(pk__in=clients)
        if not clients:
            del self.fields["client"]
