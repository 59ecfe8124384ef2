import hashlib

from django.db import models
from django.utils.translation import gettext as _

from lims.core.errors import Refused


class Damaged(Refused):
    """A stored file is not what was stored."""


class Blob(models.Model):
    """A file's bytes. They live in the database, so one transaction and one backup cover them."""

    sha256 = models.CharField(primary_key=True, max_length=64)
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.sha256

    @classmethod
    def keep(cls, content: bytes) -> str:
        blob = Blob(hashlib.sha256(content).hexdigest(), content)
        Blob.objects.bulk_create([blob], ignore_conflicts=True)
        return blob.sha256

    @classmethod
    def read(cls, sha256: str) -> bytes:
        content = bytes(cls.objects.get(pk=sha256).content)
        if hashlib.sha256(content).hexdigest() != sha256:
            text = _(
                "The stored file %(name)s is damaged: it does not match its checksum. Run "
                "“gostlims verify”, and take the file from a backup."
            )
            raise Damaged(text % {"name": sha256})
        return content
