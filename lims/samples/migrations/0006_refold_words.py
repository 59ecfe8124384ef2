"""Search ignores ё and invisible characters, and can ask for a whole word."""

from django.db import migrations
from django.db.models import TextField, Value
from django.db.models.functions import Concat

from lims.core.search import refold


def forwards(apps, _editor):
    model = apps.get_model("samples", "Sample")
    refold(model)
    model.objects.update(words=Concat(Value(" "), "words", Value(" "), output_field=TextField()))


class Migration(migrations.Migration):
    dependencies = [("samples", "0005_closures_and_former_codes")]
    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
