"""Short ways to put files into a draft and to type into it."""

from lims.sequences import intake, services
from tests.documents import ACIDS, DAY_1

HEAD = "Sample;Analyte;Area\n"


def receive(lab, *texts, instrument=None):
    files = [(f"{n}.csv", text.encode()) for n, text in enumerate(texts)]
    return intake.receive(user=lab.analyst, instrument=instrument or lab.hplc, files=files)[0]


def attach(lab, *texts, method=ACIDS, draft=None):
    return intake.attach(user=lab.analyst, upload=receive(lab, *texts), draft=draft, method=method)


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


def faults(draft):
    return {(f.grid, f.row, f.column) for f in services.preview(draft).built.faults}
