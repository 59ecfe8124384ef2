from datetime import UTC, datetime
from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.accounts.models import User
from lims.audit import trail
from lims.charts.models import procedure_of
from lims.charts.performance import CONCLUSIONS
from lims.core.fields import ExactField, FrozenField, stored_text
from lims.core.models import Blob
from lims.lab.models import Instrument
from lims.qc.models import Investigation, Series
from lims.results.models import Result
from lims.samples.models import Sample
from methods.common.outcome import result_text
from methods.common.text import Message, Name
from methods.procedure import Procedure
from methods.qc.proficiency import Verdict

VERDICTS = {
    Verdict.SATISFACTORY: _("satisfactory"),
    Verdict.NOT_JUDGED: _("cannot be scored"),
    Verdict.QUESTIONABLE: _("questionable"),
    Verdict.UNSATISFACTORY: _("unsatisfactory"),
}
_COUNT = [MinValueValidator(1), MaxValueValidator(99)]


def seal(row: models.Model) -> str:
    """What an audit entry vouches for: every column, the links and the verdict included.

    Empty ones are left out, so that a column that is added later breaks no seal.
    """
    state = {}
    for field in row._meta.concrete_fields:
        is_frozen = isinstance(field, FrozenField)
        value: object = stored_text(row, field.name) if is_frozen else getattr(row, field.attname)
        if isinstance(value, datetime):
            value = value.astimezone(UTC)
        state[field.name] = f"{value:f}" if isinstance(value, Decimal) else value
    return trail.fingerprint(trail.filled(state))


class Round(models.Model):
    """One round of a provider's proficiency testing scheme."""

    provider = models.CharField(_("provider"), max_length=200)
    code = models.CharField(_("scheme and round"), max_length=100)
    day = models.DateField(_("date of the provider's report"))
    remark = models.TextField(pgettext_lazy("on a record", "remark"), blank=True, max_length=2000)

    class Meta:
        verbose_name = _("proficiency test")
        ordering = ["-day", "-id"]
        constraints = [models.UniqueConstraint(fields=["provider", "code"], name="one_round")]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("round", args=[self.pk])


class OurResult(models.Model):
    """Our result for one analyte, as it was set beside someone else's."""

    series: Series  # of the investigation that its failure opens

    method = models.CharField(_("method"), max_length=40)
    oil = models.CharField(_("oil profile"), max_length=40, blank=True)
    analyte = models.CharField(_("analyte"), max_length=100)
    item = models.CharField(_("what was tested"), max_length=200, blank=True)
    sample = models.ForeignKey(
        Sample, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("sample")
    )
    # The sample's result when it was named. ``value`` is what we reported, and may differ.
    result = models.ForeignKey(Result, models.PROTECT, null=True, related_name="+", editable=False)
    unit = models.CharField(_("unit"), max_length=40, help_text=_("Of every figure here."))
    value = ExactField(
        _("our result"), blank=True, help_text=_("Leave it empty to take the sample's result.")
    )
    is_annulled = models.BooleanField(_("entered by mistake"), default=False)
    investigation = models.ForeignKey(
        Investigation, models.PROTECT, null=True, related_name="%(class)ss", editable=False
    )

    class Meta:
        abstract = True

    @property
    def procedure(self) -> Procedure:
        return procedure_of(self.method, self.oil)

    @property
    def name(self) -> Name:
        return self.procedure.name_of(self.analyte)

    @property
    def side(self) -> int:
        """−1 for «less than» the value, and 1 for «more than»."""
        return 0

    @property
    def is_failure(self) -> bool:
        raise NotImplementedError


class Score(OurResult):
    """Our result in a round, against the assigned value."""

    class Bound(models.TextChoices):
        LESS = "less", _("less than")
        MORE = "more", _("more than")

    series = Series.PROFICIENCY

    round = models.ForeignKey(Round, models.PROTECT, related_name="scores")
    bound = models.CharField(_("our result is a bound"), max_length=4, choices=Bound, blank=True)
    uncertainty = ExactField(
        _("our expanded uncertainty U"),
        null=True,
        blank=True,
        help_text=_("For En. A result taken from the sample brings its Δ at P = 0.95."),
    )
    assigned = ExactField(_("assigned value X"))
    assigned_uncertainty = ExactField(
        _("expanded uncertainty of X, Uref"), null=True, blank=True, help_text=_("For En.")
    )
    sigma = ExactField(
        _("standard deviation for proficiency σ"),
        null=True,
        blank=True,
        help_text=_("For z. In the unit above, not in percent of X."),
    )
    record = FrozenField("methods.qc.proficiency.Assessment")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.round} {self.analyte}"

    def get_absolute_url(self) -> str:
        return reverse("score", args=[self.pk])

    @property
    def side(self) -> int:
        return {"less": -1, "more": 1}.get(self.bound, 0)

    @property
    def sign(self) -> str:
        """What stands before a score that was taken at a bound."""
        return {"less": "<", "more": ">"}.get(self.bound, "")

    @property
    def text(self) -> Message:
        return result_text(self.value, None, self.side)

    @property
    def verdict_name(self) -> str:
        return str(VERDICTS[self.record.verdict])

    @property
    def is_failure(self) -> bool:
        return not self.is_annulled and self.record.verdict == Verdict.UNSATISFACTORY


class Comparison(OurResult):
    """Our result and another laboratory's for one sample."""

    series = Series.TWO_LABS

    day = models.DateField(_("date of the comparison"))
    count = models.PositiveSmallIntegerField(_("our parallels"), default=2, validators=_COUNT)
    laboratory = models.CharField(_("other laboratory"), max_length=200)
    other_value = ExactField(_("its result"))
    other_count = models.PositiveSmallIntegerField(_("its parallels"), default=2, validators=_COUNT)
    # In ``unit``, by the method's limits when it was stored or last corrected.
    record = FrozenField("methods.qc.accuracy.Comparison")

    class Meta:
        ordering = ["-day", "-id"]

    def __str__(self) -> str:
        return f"№ {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("comparison", args=[self.pk])

    @property
    def is_failure(self) -> bool:
        return not (self.is_annulled or self.record.passed)


class Verification(models.Model):
    """A signed report that the lab achieves a method's figures, or does not. It never changes."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")
    method = models.CharField(max_length=40)
    oil = models.CharField(max_length=40, blank=True)
    since = models.DateField()
    until = models.DateField()
    summary = FrozenField("lims.charts.performance.Summary")
    conclusion = models.CharField(max_length=20, choices=CONCLUSIONS)  # the summary's
    remark = models.TextField(blank=True)
    signed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    signed_at = models.DateTimeField()
    # Empty only inside the transaction that signs it: the PDF prints the row's id.
    pdf = models.ForeignKey(Blob, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"№ {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("verification", args=[self.pk])

    @property
    def procedure(self) -> Procedure:
        return procedure_of(self.method, self.oil)
