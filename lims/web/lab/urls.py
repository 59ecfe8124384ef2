from django.urls import path

from lims.web.lab import scope, views

urlpatterns = [
    path("instruments/", views.instrument_list, name="instruments"),
    path("instruments/new/", views.instrument_edit, name="instrument-new"),
    path("instruments/<id:pk>/", views.instrument_detail, name="instrument"),
    path("instruments/<id:pk>/edit/", views.instrument_edit, name="instrument-edit"),
    path("instruments/<id:pk>/change/", views.change_new, name="change-new"),
    path("instruments/<id:pk>/forget/", views.forget, name="instrument-forget"),
    path("profile/", views.profile, name="profile"),
    path("profile/scope/", scope.scope_list, name="scope"),
    path("profile/scope/new/<slug:method>/", scope.scope_edit, name="scope-new"),
    path("profile/scope/<id:pk>/", scope.scope_edit, name="scope-edit"),
    path("profile/logo.png", views.logo, name="logo"),
]
