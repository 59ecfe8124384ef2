from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LogoutView
from django.urls import path
from django.views.i18n import set_language

from lims.web.accounts import authorisations, views

urlpatterns = [
    path("login/", views.login, name="login"),
    path("logout/", login_not_required(LogoutView.as_view()), name="logout"),
    path("language/", login_not_required(set_language), name="set_language"),
    path("first-run/<slug:key>/", views.first_run, name="first-run"),
    path("users/", views.user_list, name="users"),
    path("users/new/", views.user_edit, name="user-new"),
    path("users/password/", views.change_password, name="password"),
    path("users/<id:pk>/", views.user_detail, name="user"),
    path("users/<id:pk>/edit/", views.user_edit, name="user-edit"),
    path("users/tokens/<id:pk>/revoke/", views.revoke_token, name="token-revoke"),
    path("authorisations/", authorisations.authorisation_list, name="authorisations"),
    path("authorisations/new/", authorisations.authorisation_edit, name="authorisation-new"),
    path("authorisations/<id:pk>/", authorisations.authorisation_edit, name="authorisation-edit"),
]
