"""Workers and beat leave a mark in Redis that soon expires, so a dead one is missed."""

from contextlib import suppress
from functools import cache

from django.conf import settings
from redis import Redis, RedisError

BEAT = "beat"  # a worker's marks bear the names of its queues
_LIFE = 30  # seconds


@cache
def client(url: str) -> Redis:
    timeout = settings.REDIS_TIMEOUT
    return Redis.from_url(url, socket_timeout=timeout, socket_connect_timeout=timeout)


def _key(name: str) -> str:
    return f"{settings.CELERY_TASK_DEFAULT_QUEUE}:alive:{name}"


def mark(*names: str) -> None:
    with suppress(RedisError):
        for name in names:
            client(settings.CELERY_BROKER_URL).set(_key(name), 1, ex=_LIFE)


def is_alive(name: str) -> bool:
    return bool(client(settings.CELERY_BROKER_URL).exists(_key(name)))
