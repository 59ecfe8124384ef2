import json
from datetime import UTC

from django.conf import settings
from django.db import models
from django.utils.crypto import salted_hmac


def seal(text: str, key: str = "") -> str:
    return salted_hmac("audit", text, key or settings.AUDIT_KEY, algorithm="sha256").hexdigest()


# Entries are sealed and public, so a model that is renamed must keep its word here.
_KINDS = {
    "head": "database",
    "methodsettings": "method_rules",
    "methodversion": "method_version",
    "portalid": "portal_id",
    "roomlog": "room_log",
}


def kind_of(record: models.Model | type[models.Model]) -> str:
    name = str(record._meta.model_name)
    return _KINDS.get(name, name)


class Entry(models.Model):
    """One change. Each entry's digest is keyed and covers the entry before it."""

    id = models.BigIntegerField(primary_key=True)  # counts from 1 without gaps
    at = models.DateTimeField(db_index=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    action = models.CharField(max_length=60)
    subject_type = models.CharField(max_length=40)
    subject_id = models.BigIntegerField()
    label = models.TextField()
    before = models.JSONField(default=dict)
    after = models.JSONField(default=dict)
    reason = models.TextField(blank=True)
    digest = models.CharField(max_length=64)
    words = models.TextField()  # the label and the reason, folded for search

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["subject_id", "subject_type"]),
            models.Index(fields=["subject_type", "id"]),
            models.Index(fields=["action", "id"]),
        ]

    def __str__(self) -> str:
        return f"{self.action} {self.label}"

    def digest_after(self, previous: str) -> str:
        return seal(self.text_after(previous))

    def text_after(self, previous: str) -> str:
        at = self.at.astimezone(UTC).isoformat()
        what = [self.action, self.subject_type, self.subject_id, self.label]
        content = [previous, self.id, at, self.user_id, *what, self.before, self.after, self.reason]
        return json.dumps(content, sort_keys=True)


class Head(models.Model):
    """The end of the chain. Writers lock it, and its seal shows when the tail is cut off."""

    count = models.BigIntegerField(default=0)
    digest = models.CharField(max_length=64, blank=True)
    seal = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return f"{self.count} {self.digest}"

    def fits(self, key: str = "") -> bool:
        """Whether this key, or the process's own, sealed it. Any key may begin a chain."""
        return not self.count or self.seal == seal(str(self), key)
