"""Short ways to put files into a sequence and to type into it."""

from django.core.files.uploadedfile import SimpleUploadedFile

from lims.sequences import services, uploads
from tests.documents import ACIDS, DAY_1

HEAD = "Sample;Analyte;Area\n"


def receive(lab, *texts, instrument=None):
    files = [SimpleUploadedFile(f"{n}.csv", text.encode()) for n, text in enumerate(texts)]
    return uploads.receive(user=lab.analyst, instrument=instrument or lab.hplc, files=files)[0]


def attach(lab, *texts, method=ACIDS, sequence=None):
    return uploads.attach(
        user=lab.analyst, upload=receive(lab, *texts), sequence=sequence, method=method
    )


def plan(lab, *samples, parts=(), method=ACIDS):
    orders = [order for sample in samples for order in sample.orders.all()]
    return services.plan_sequence(
        user=lab.analyst, instrument=lab.hplc, method=method, orders=orders, parts=parts
    )


def save(lab, sequence, **parts):
    sheet = sequence.sheet | parts
    services.save_sequence(
        user=lab.analyst, sequence=sequence, revision=sequence.revision, sheet=sheet
    )


def submit(lab, sequence, confirmed=True):
    save(lab, sequence, header=sequence.sheet["header"] | {"started_at": f"{DAY_1}T12:00"})
    return services.submit_sequence(
        user=lab.analyst, sequence=sequence, revision=sequence.revision, confirmed=confirmed
    )


def cells(sequence, *columns):
    return [tuple(row.get(column, "") for column in columns) for row in sequence.sheet["rows"]]


def problems(sequence):
    return {(f.grid, f.row, f.column) for f in services.preview_of(sequence).problems}
