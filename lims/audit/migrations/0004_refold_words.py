"""Search ignores ё and invisible characters. ``words`` is outside an entry's digest."""

from django.db import migrations

from lims.core.search import refold


def forwards(apps, _editor):
    refold(apps.get_model("audit", "Entry"))


class Migration(migrations.Migration):
    dependencies = [("audit", "0003_indexes_for_lists")]
    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
