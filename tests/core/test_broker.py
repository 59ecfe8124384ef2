import signal
import time

import pytest
from celery import Celery
from django.core.cache import cache

from lims.core import pulse, queue
from lims.reports import health
from tests.system.conftest import redis  # noqa: F401


@pytest.fixture
def broker(db, redis, settings):  # noqa: F811
    settings.CELERY_BROKER_URL, settings.CELERY_TASK_ALWAYS_EAGER = redis.url, False
    yield redis
    cache.clear()


def test_the_status_names_each_queue_without_a_worker_and_a_missing_beat(broker):
    pulse.mark("gostlims")
    status = health.status()
    assert status.workers_alive == {"gostlims": True, "gostlims-protocols": False}
    worker, beat = status.warnings
    assert "gostlims-protocols" in worker and "gostlims beat" in beat


def test_a_hung_redis_costs_a_request_one_timeout(broker, settings, monkeypatch):
    options = settings.CELERY_BROKER_TRANSPORT_OPTIONS
    short = {key: value / 20 for key, value in options.items() if key.startswith("socket")}
    settings.REDIS_TIMEOUT /= 20
    app = Celery(broker=broker.url, broker_transport_options=options | short, set_as_current=False)

    @app.task(name="idle", shared=False)
    def idle():
        pass

    monkeypatch.setattr(queue, "app", app)
    queue._send("idle", ())
    assert pulse.client(broker.url).llen("celery") == 1
    broker.process.send_signal(signal.SIGSTOP)
    began = time.monotonic()
    for _task in range(200):
        queue._send("idle", ())
    assert health.status().queues is None
    assert time.monotonic() - began < 10
