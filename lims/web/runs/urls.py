from django.urls import path

from lims.web.runs import corrections, cures, views

urlpatterns = [
    path("runs/", views.run_list, name="runs"),
    path("runs/<id:pk>/", views.run_detail, name="run"),
    path("runs/<id:pk>/review/", views.review, name="run-review"),
    path("runs/<id:pk>/release/", views.release, name="run-release"),
    path("runs/<id:pk>/cure/", cures.cure, name="run-cure"),
    path("runs/<id:pk>/accept/", cures.accept, name="run-accept"),
    path("runs/<id:pk>/<id:position>/other/", cures.other_substance, name="injection-other"),
    path("runs/<id:pk>/resubmit/", views.resubmit, name="run-resubmit"),
    path("runs/<id:pk>/retry/", views.retry, name="run-retry"),
    path("runs/<id:pk>/repeats/", views.repeats, name="run-repeats"),
    path("runs/<id:pk>/exclude/", corrections.exclude, name="run-exclude"),
    path("runs/<id:pk>/correct/", corrections.correct_header, name="run-correct"),
]
