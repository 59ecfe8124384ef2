"""An empty “By” cell meant volume. It now means the method's own basis, so drafts say it."""

from django.db import migrations


def forwards(apps, _editor):
    for draft in apps.get_model("sequences", "Draft").objects.filter(is_open=True):
        for row in draft.sheet.get("rows", []):
            if (row.get("aliquot") or row.get("total")) and not row.get("by"):
                row["by"] = "volume"
        draft.save(update_fields=["sheet"])


class Migration(migrations.Migration):
    dependencies = [("sequences", "0001_initial")]
    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
