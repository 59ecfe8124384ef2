from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("results", "0004_verified_alone"),
        ("protocols", "0003_flags_for_results_in_doubt"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name='result',
            name='results_in_doubt',
        ),
        migrations.RemoveField(
            model_name='result',
            name='questioned',
        ),
        migrations.AddIndex(
            model_name='result',
            index=models.Index(condition=models.Q(('reported', True), models.Q(('review', 'verified'), ('standing', True), _negated=True)), fields=['id'], name='results_in_doubt'),
        ),
    ]
