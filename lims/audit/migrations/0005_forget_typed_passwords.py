from django.db import migrations


def forget(apps, schema_editor):
    """django-axes kept the form of a failed password change, with its passwords."""
    if schema_editor.connection.vendor == "sqlite":
        schema_editor.execute("PRAGMA secure_delete = ON")
    apps.get_model("axes", "AccessAttempt").objects.update(post_data="")


class Migration(migrations.Migration):
    dependencies = [("audit", "0004_refold_words"), ("axes", "0001_initial")]
    operations = [migrations.RunPython(forget, migrations.RunPython.noop)]
