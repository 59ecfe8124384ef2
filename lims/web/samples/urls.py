from django.urls import path

from lims.web.samples import applications, bulk, merging, views

urlpatterns = [
    path("search/", views.search, name="search"),
    path("samples/", views.sample_list, name="samples"),
    path("samples/register/", views.register, name="samples-register"),
    path("samples/labels.pdf", views.labels, name="labels"),
    path("samples/cancel-tests/", bulk.cancel_tests, name="samples-cancel-tests"),
    path("samples/reorder-tests/", bulk.reorder_tests, name="samples-reorder-tests"),
    path("samples/discard/", bulk.discard, name="samples-discard"),
    path("samples/restore/", bulk.restore, name="samples-restore"),
    path("samples/<id:pk>/", views.sample_detail, name="sample"),
    path("samples/<id:pk>/edit/", views.sample_edit, name="sample-edit"),
    path("samples/<id:pk>/order/", views.sample_order, name="sample-order"),
    path("samples/<id:pk>/merge/", merging.merge, name="sample-merge"),
    path("samples/<id:pk>/reject/", views.sample_reject, name="sample-reject"),
    path("samples/orders/<id:pk>/cancel/", views.order_cancel, name="order-cancel"),
    path("applications/", applications.application_list, name="applications"),
    path("applications/new/", applications.application_edit, name="application-new"),
    path("applications/<id:pk>/", applications.application_detail, name="application"),
    path("applications/<id:pk>/edit/", applications.application_edit, name="application-edit"),
    path("applications/<id:pk>/register/", views.register, name="application-register"),
    path("customers/", views.customer_list, name="customers"),
    path("customers/new/", views.customer_edit, name="customer-new"),
    path("customers/<id:pk>/", views.customer_detail, name="customer"),
    path("customers/<id:pk>/edit/", views.customer_edit, name="customer-edit"),
]
