"""Short ways to put files into a draft and to type into it."""

from django.core.files.uploadedfile import SimpleUploadedFile

from lims.sequences import services, uploads
from tests.documents import ACIDS, DAY_1

HEAD = "Sample;Analyte;Area\n"


def receive(lab, *texts, instrument=None):
    files = [SimpleUploadedFile(f"{n}.csv", text.encode()) for n, text in enumerate(texts)]
    return uploads.receive(user=lab.analyst, instrument=instrument or lab.hplc, files=files)[0]


def attach(lab, *texts, method=ACIDS, draft=None):
    return uploads.attach(user=lab.analyst, upload=receive(lab, *texts), draft=draft, method=method)


def plan(lab, *samples, parts=(), method=ACIDS):
    orders = [order for sample in samples for order in sample.orders.all()]
    return services.plan_sequence(
        user=lab.analyst, instrument=lab.hplc, method=method, orders=orders, parts=parts
    )


def save(lab, draft, **parts):
    sheet = draft.sheet | parts
    services.save_draft(user=lab.analyst, draft=draft, revision=draft.revision, sheet=sheet)


def submit(lab, draft, confirmed=True):
    save(lab, draft, header=draft.sheet["header"] | {"started_at": f"{DAY_1}T12:00"})
    return services.submit_draft(
        user=lab.analyst, draft=draft, revision=draft.revision, confirmed=confirmed
    )


def cells(draft, *columns):
    return [tuple(row.get(column, "") for column in columns) for row in draft.sheet["rows"]]


def problems(draft):
    return {(f.grid, f.row, f.column) for f in services.preview_of(draft).problems}
