"""Who made each token, from the audit trail, which lists an owner's tokens in their order."""

from django.db import migrations


def forwards(apps, _editor):
    Token = apps.get_model("accounts", "Token")
    entries = apps.get_model("audit", "Entry").objects.filter(action="user.token_created")
    for owner in set(Token.objects.values_list("user", flat=True)):
        tokens = Token.objects.filter(user=owner).order_by("id")
        for token, entry in zip(tokens, entries.filter(subject_id=owner).order_by("id")):
            token.created_by_id = entry.user_id
            token.save(update_fields=["created_by"])


class Migration(migrations.Migration):
    dependencies = [("accounts", "0002_evidence"), ("audit", "0003_indexes_for_lists")]
    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
