from importlib import import_module

import pytest
from django.apps import apps

from lims import filters
from lims.audit.models import Entry
from lims.protocols.models import Protocol
from lims.samples.models import Customer, Sample
from lims.samples.services import save_customer


def found(kind, model, text):
    return list(kind({"q": text}, model.objects.all()).qs)


def test_samples_are_found_however_the_words_are_typed(lab):
    farm = save_customer(user=lab.analyst, customer=Customer(name="ООО «Зелёный сад»"))
    honey = lab.register("М-7", description="Мёд гре\u00adчишный\u00a0темный", customer=farm)
    lab.register("М-8", description="Мёд липовый")
    for text in (
        "мед гречишный",
        "ТЁМНЫЙ, мёд",
        "м\u200b-7",
        "гречишный\u00a0м-7",
        "зеленый",
        '"сад" мед',
    ):
        assert found(filters.SampleFilterSet, Sample, text) == honey, text
    assert found(filters.SampleFilterSet, Sample, "липовый сад") == []
    assert found(filters.SampleFilterSet, Sample, "%") == []
    assert found(filters.CustomerFilterSet, Customer, "сад зеленый") == [farm]
    assert len(found(filters.EntryFilterSet, Entry, "сад зеленый")) == 1


def test_protocols_are_found_by_number_customer_and_whole_code(lab, unprinted):
    lab.verified("Мёд 15")
    protocol = lab.issue(lab.draft("Мёд 15"))
    for text in (f"№\u00a0{protocol.number}\u200b", "co JUICE", "15 мед"):
        assert found(filters.ProtocolFilterSet, Protocol, text) == [protocol], text
    for text in ("Мёд 1", "Farm"):
        assert found(filters.ProtocolFilterSet, Protocol, text) == [], text


@pytest.mark.parametrize("stored", ["MЁД\u200b 7", "MEД 7"])
def test_the_migration_folds_what_an_earlier_version_stored(lab, stored):
    lab.register("Мёд 7")
    Sample.objects.update(words=stored)
    import_module("lims.samples.migrations.0006_refold_words").forwards(apps, None)
    assert Sample.objects.get().words == " MEД 7 "
