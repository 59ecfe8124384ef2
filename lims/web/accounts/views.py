from typing import Any

from django.contrib import auth
from django.contrib.auth import views as auth_views
from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.accounts import services
from lims.accounts.models import Permission, Token, User
from lims.lab.models import Profile
from lims.lab.services import create_lab, first_run_key
from lims.web.accounts.forms import FirstRunForm, LoginForm, PasswordForm, TokenForm, UserForm
from lims.web.decorators import requires
from lims.web.shortcuts import Request, form_page, model_form, posted, saved


@login_not_required
def login(request: HttpRequest) -> Any:
    if request.method == "GET" and request.user.is_authenticated and "next" not in request.GET:
        return redirect("home")
    context = {"empty": not User.objects.exists()}
    options = {"authentication_form": LoginForm, "extra_context": context}
    return auth_views.LoginView.as_view(template_name="accounts/login.html", **options)(request)


@login_not_required
def first_run(request: Request, key: str) -> HttpResponse:
    if User.objects.exists() or not constant_time_compare(key, first_run_key()):
        raise Http404

    def found(data: dict[str, Any]) -> str:
        profile = Profile(pk=1, name=data["name"], time_zone=data["time_zone"])
        head = User(username=data["username"], full_name=data["full_name"])
        create_lab(profile=profile, head=head, password=data["password"])
        auth.login(request, head, "django.contrib.auth.backends.ModelBackend")
        return reverse("home")

    intro = _("You become the first user, with every role. The rest can be filled in later.")
    form, title = FirstRunForm(**posted(request)), _("Set up the laboratory")
    return form_page(request, form, found, title=title, intro=intro, submit=_("Begin"))


@requires(Permission.READ)
def change_password(request: Request) -> HttpResponse:
    def change(data: dict[str, Any]) -> Any:
        services.confirm_identity(request.user, data["present"], request, field="present")
        services.set_password(user=request.user, account=request.user, password=data["password"])
        auth.update_session_auth_hash(request, request.user)
        return saved(request, reverse("user", args=[request.user.pk]))

    form = PasswordForm(**posted(request))
    return form_page(request, form, change, title=_("Change the password"))


@requires(Permission.ADMINISTER)
def user_list(request: Request) -> HttpResponse:
    return render(request, "accounts/users.html", {"users": User.objects.all()})


@requires(Permission.ADMINISTER)
def user_edit(request: Request, pk: int | None = None) -> HttpResponse:
    initial = None if pk else {"roles": request.GET.getlist("roles")}
    form = model_form(request, UserForm, pk, initial=initial)

    def save(account: User) -> Any:
        password = form.cleaned_data["password"]
        services.save_user(user=request.user, account=account, password=password)
        if account.pk == request.user.pk:
            auth.update_session_auth_hash(request, account)
        return saved(request, reverse("user", args=[account.pk]))

    return form_page(request, form, save, title=form.instance if pk else _("New user"))


@requires(Permission.READ)
def user_detail(request: Request, pk: int) -> HttpResponse:
    if pk != request.user.pk and not request.user.has_perm(Permission.ADMINISTER):
        raise PermissionDenied
    account, secret = get_object_or_404(User, pk=pk), None
    form = TokenForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            secret = services.create_token(user=request.user, owner=account, **form.cleaned_data)
            form = TokenForm()
        except ValidationError as error:
            form.add_error(None, error)
    context = {"account": account, "secret": secret, "form": form}
    response = render(request, "accounts/user.html", context)
    response["Cache-Control"] = "no-store"
    return response


@requires(Permission.READ)
@require_POST
def revoke_token(request: Request, pk: int) -> HttpResponse:
    token = get_object_or_404(Token, pk=pk)
    services.revoke_token(user=request.user, token=token)
    return redirect("user", token.user_id)
