from typing import Any

from django import forms
from django.contrib import auth
from django.contrib.auth import views as auth_views
from django.contrib.auth.forms import AuthenticationForm
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext_lazy as _

from lims.accounts import services
from lims.accounts.models import Can, Role, Token, User
from lims.audit import trail
from lims.lab.models import Profile
from lims.lab.services import first_run_key, found_lab
from lims.web.common import Request, form_page, page, posted, saved
from lims.web.forms import zone_field


def password_field(label: Any, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, strip=False, max_length=200, widget=widget, **options)


class LoginForm(AuthenticationForm):
    def confirm_login_allowed(self, user: Any) -> None:
        if not user.can(Can.READ):
            raise self.get_invalid_login_error()


def login(request: HttpRequest) -> Any:
    if request.method == "GET" and request.user.is_authenticated and "next" not in request.GET:
        return redirect("home")
    context = {"empty": not User.objects.exists()}
    options = {"authentication_form": LoginForm, "extra_context": context}
    return auth_views.LoginView.as_view(template_name="accounts/login.html", **options)(request)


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


def first_run(request: Request, key: str) -> HttpResponse:
    if User.objects.exists() or not constant_time_compare(key, first_run_key()):
        raise Http404

    def found(data: dict[str, Any]) -> str:
        profile = Profile(pk=1, name=data["name"], time_zone=data["time_zone"])
        head = User(username=data["username"], full_name=data["full_name"])
        found_lab(profile=profile, head=head, password=data["password"])
        auth.login(request, head, "django.contrib.auth.backends.ModelBackend")
        return reverse("home")

    intro = _("You become the first user, with every role. The rest can be filled in later.")
    form = FirstRunForm(**posted(request))
    return form_page(
        request, form, found, title=_("Set up the laboratory"), intro=intro, submit=_("Begin")
    )


class PasswordForm(NewPassword):
    present = password_field(_("Present password"))
    field_order = ["present"]


@page()
def change_password(request: Request) -> HttpResponse:
    def change(data: dict[str, Any]) -> Any:
        services.confirm_identity(request.user, data["present"], request, field="present")
        services.set_password(user=request.user, account=request.user, password=data["password"])
        auth.update_session_auth_hash(request, request.user)
        return saved(request, reverse("user", args=[request.user.pk]))

    return form_page(
        request, PasswordForm(**posted(request)), change, title=_("Change the password")
    )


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


@page(Can.ADMINISTER)
def user_list(request: Request) -> HttpResponse:
    return render(request, "accounts/users.html", {"users": User.objects.all()})


@page(Can.ADMINISTER)
def user_edit(request: Request, pk: int | None = None) -> HttpResponse:
    form = UserForm(
        **posted(request),
        instance=get_object_or_404(User, pk=pk) if pk else None,
        initial=None if pk else {"roles": request.GET.getlist("roles")},
    )

    def save(account: User) -> Any:
        services.save_user(
            user=request.user, account=account, password=form.cleaned_data["password"]
        )
        if account.pk == request.user.pk:
            auth.update_session_auth_hash(request, account)
        return saved(request, reverse("user", args=[account.pk]))

    return form_page(request, form, save, title=form.instance if pk else _("New user"))


@page()
def user_detail(request: Request, pk: int) -> HttpResponse:
    if pk != request.user.pk and not request.user.can(Can.ADMINISTER):
        raise PermissionDenied
    account, secret = get_object_or_404(User, pk=pk), None
    if request.method == "POST":
        name = request.POST.get("name", "").replace("\x00", "")[:100]
        secret = services.create_token(user=request.user, owner=account, name=name)
    context = {"account": account, "secret": secret, "history": trail.history(account)}
    response = render(request, "accounts/user.html", context)
    response["Cache-Control"] = "no-store"
    return response


@page(post=True)
def revoke_token(request: Request, pk: int) -> HttpResponse:
    token = get_object_or_404(Token, pk=pk)
    services.revoke_token(user=request.user, token=token)
    return redirect("user", token.user_id)
