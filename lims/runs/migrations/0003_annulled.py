from django.db import migrations, models


def mark_annulled(apps, _editor):
    current = apps.get_model("runs", "Injection").objects.filter(is_current=True)
    counted = current.filter(run=models.OuterRef("pk")).exclude(content__has_key="excluded")
    apps.get_model("runs", "Run").objects.filter(~models.Exists(counted)).update(is_annulled=True)


class Migration(migrations.Migration):
    dependencies = [("runs", "0002_evidence")]

    operations = [
        migrations.AddField(
            model_name="run", name="is_annulled", field=models.BooleanField(default=False)
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(
                condition=models.Q(is_annulled=True), fields=["started_at"], name="annulled_runs"
            ),
        ),
        migrations.RunPython(mark_annulled, migrations.RunPython.noop),
    ]
