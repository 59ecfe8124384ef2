"""A protocol that was to be amended stays so: it gets a flag."""

import json

from django.db import migrations
from django.db.models import Q

CAUSE = "%(sample)s: a result has changed, been returned or been held since issue."


def cause(sample):
    return json.dumps({"template": CAUSE, "values": {"sample": sample}})


def forwards(apps, _editor):
    Protocol, Flag = apps.get_model("protocols", "Protocol"), apps.get_model("protocols", "Flag")
    sound = Q(standing=True, review="verified", questioned=False)
    results = apps.get_model("results", "Result").objects.filter(~sound, reported=True)
    issued = Protocol.objects.exclude(issued_at=None)
    replaced = issued.exclude(replaces=None).values("replaces")
    current = issued.filter(withdrawal=None).exclude(pk__in=replaced)
    links = Protocol.results.through.objects.filter(protocol__in=current, result__in=results)
    Flag.objects.bulk_create(
        Flag(protocol_id=protocol, key=f"result:{result}", cause=cause(sample))
        for protocol, result, sample in links.values_list(
            "protocol", "result", "result__sample__code"
        )
    )


class Migration(migrations.Migration):
    dependencies = [("protocols", "0002_evidence"), ("results", "0003_evidence")]
    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
