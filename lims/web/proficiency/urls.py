from django.urls import path

from lims.web.proficiency import views

urlpatterns = [
    path("rounds/", views.round_list, name="rounds"),
    path("rounds/new/", views.round_edit, name="round-new"),
    path("rounds/<id:pk>/", views.round_detail, name="round"),
    path("rounds/<id:pk>/edit/", views.round_edit, name="round-edit"),
    path("rounds/<id:pk>/add/", views.score_new, name="score-new"),
    path("rounds/scores/<id:pk>/", views.score_detail, name="score"),
    path("rounds/scores/<id:pk>/edit/", views.score_edit, name="score-edit"),
    path("two-labs/new/", views.comparison_edit, name="comparison-new"),
    path("two-labs/<id:pk>/", views.comparison_detail, name="comparison"),
    path("two-labs/<id:pk>/edit/", views.comparison_edit, name="comparison-edit"),
    path("verifications/", views.verification_list, name="verifications"),
    path("verifications/new/", views.verification_new, name="verification-new"),
    path("verifications/<id:pk>/", views.verification_detail, name="verification"),
    path("verifications/<id:pk>/pdf/", views.verification_pdf, name="verification-pdf"),
]
