"""PostgreSQL takes columns to be independent, and would read every check to find a rare pairing."""

from django.db import migrations


def create(_apps, editor):
    if editor.connection.vendor == "postgresql":
        editor.execute(
            "CREATE STATISTICS qc_check_pairings (mcv) "
            "ON instrument_id, method, series, passed FROM qc_check"
        )


def drop(_apps, editor):
    if editor.connection.vendor == "postgresql":
        editor.execute("DROP STATISTICS qc_check_pairings")


class Migration(migrations.Migration):
    dependencies = [("qc", "0002_indexes_for_lists")]
    operations = [migrations.RunPython(create, drop)]
