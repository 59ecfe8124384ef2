from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("sequences", "0002_dilution_basis")]
    operations = [
        migrations.RenameModel("Draft", "Sequence"),
        migrations.RenameField("upload", "draft", "sequence"),
        migrations.AlterField(
            "sequence",
            "instrument",
            models.ForeignKey("lab.instrument", models.PROTECT, related_name="sequences"),
        ),
        migrations.AlterField(
            "sequence",
            "run",
            models.OneToOneField("runs.run", models.PROTECT, null=True, related_name="sequence"),
        ),
    ]
