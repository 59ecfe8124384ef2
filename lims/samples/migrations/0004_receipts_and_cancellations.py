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

    # Not by the order's state: a run that named a cancelled test used to revive it.
    orders, entries = apps.get_model("samples", "Order").objects, apps.get_model("audit", "Entry").objects
    for entry in entries.filter(action="sample.order_cancelled").order_by("id"):
        method = entry.before["method"]
        later = entries.filter(action="sample.ordered", subject_id=entry.subject_id, id__gt=entry.id)
        if not any(method in each.after["orders"] for each in later):
            orders.filter(sample=entry.subject_id, method=method).update(cancelled_at=entry.at)


class Migration(migrations.Migration):
    dependencies = [("samples", "0003_evidence"), ("audit", "0003_indexes_for_lists")]
    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
