import pytest

from lims.evaluation.services import evaluate_stored
from lims.protocols import services, tasks
from lims.runs.models import Run
from lims.verification.services import verify
from tests.documents import PASSWORD, parallels, standards


@pytest.mark.parametrize("fails", [False, True])
def test_a_batch_waits_for_a_queued_run_but_not_for_a_failed_one(lab, unprinted, fails):
    lab.configure(numbering="{n}")
    lab.register("S-1", "S-2")
    lab.run(standards())
    runs = [lab.run(parallels(code, 2, 2)) for code in ("S-1", "S-2")]
    for run in runs:
        verify(user=lab.qa, run=run)
    seen = dict.fromkeys([lab.draft("S-1"), lab.draft("S-2")])
    batch = services.issue_batch(user=lab.qa, seen=seen, password=PASSWORD)

    def outcomes():
        tasks.issue_waiting()
        return [(item.done, item.protocol.number) for item in batch.items.all()]

    first = Run.objects.filter(pk=runs[0].pk)
    first.update(status=Run.Status.QUEUED)
    assert outcomes() == [(False, ""), (True, "1")]
    if fails:
        first.update(status=Run.Status.FAILED)
    else:
        evaluate_stored(runs[0].pk)
    assert outcomes()[0] == (True, "" if fails else "2")
