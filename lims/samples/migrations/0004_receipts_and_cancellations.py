"""Which receipts nobody stated, and when each cancelled test was cancelled."""

from datetime import timedelta

from django.db import migrations
from django.db.models import F


def forwards(apps, _editor):
    # A receipt that was left empty became the moment of registration.
    near = timedelta(seconds=30)
    apps.get_model("samples", "Sample").objects.filter(
        received_at__range=(F("created_at") - near, F("created_at") + near)
    ).update(receipt_assumed=True)

    cancelled = apps.get_model("samples", "Order").objects.filter(state="cancelled")
    entries = apps.get_model("audit", "Entry").objects.filter(action="sample.order_cancelled")
    for sample, before, at in entries.order_by("id").values_list("subject_id", "before", "at"):
        cancelled.filter(sample=sample, method=before["method"]).update(cancelled_at=at)


class Migration(migrations.Migration):
    dependencies = [("samples", "0003_evidence"), ("audit", "0003_indexes_for_lists")]
    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
