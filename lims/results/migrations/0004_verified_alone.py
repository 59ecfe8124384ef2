"""Results that their own analyst verified, and that no protocol prints yet."""

from django.db import migrations
from django.db.models import F


def forwards(apps, _editor):
    waiting = apps.get_model("results", "Result").objects.filter(review="verified", reported=False)
    waiting.filter(reviewer=F("run__analyst")).update(verified_alone=True)


class Migration(migrations.Migration):
    dependencies = [("results", "0003_evidence")]
    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
