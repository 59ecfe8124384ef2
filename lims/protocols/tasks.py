from lims.celery import app
from lims.protocols.services import issue_next


@app.task
def issue_waiting() -> None:
    put_off: set[int] = set()
    while issue_next(put_off):
        pass
