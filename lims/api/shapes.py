"""The evaluation's objects, for OpenAPI. ``answers`` builds them; they hold further keys too."""

from rest_framework import serializers as s

from methods.common.findings import Cure, Group, Weight
from methods.common.outcome import Status


class Step(s.Serializer):
    title = s.CharField()
    clause = s.CharField()
    formula = s.CharField()
    numbers = s.CharField()


class Finding(s.Serializer):
    code = s.CharField()
    weight = s.ChoiceField([weight.value for weight in Weight])
    cause = s.CharField()


class Hold(Finding):
    key = s.CharField(help_text="What a release names.")
    cure = s.CharField()
    action = s.ChoiceField([cure.value for cure in Cure], help_text="The kind of the cure.")


class Note(Finding):
    group = s.ChoiceField([group.value for group in Group])
    results = s.ListField(child=s.IntegerField())


class Result(s.Serializer):
    id = s.IntegerField()
    sample = s.CharField()
    analyte = s.CharField()
    status = s.ChoiceField([status.value for status in Status])
    value = s.CharField(required=False, help_text="Exactly as reported.")
    error = s.CharField(required=False)
    bound = s.FloatField(required=False, help_text="In place of a value that is out of range.")
    unit = s.CharField()
    text = s.CharField(allow_null=True)
    advice = s.CharField(allow_null=True)
    standing = s.BooleanField(help_text="The sample's present result for this analyte.")
    review = s.ChoiceField(["pending", "returned", "verified"])
    holds = Hold(many=True)
    findings = Finding(many=True, help_text="Its stop, its holds and its own notes.")
    warnings = s.ListField(child=s.CharField())
    steps = Step(many=True)


class Calibration(s.Serializer):
    id = s.IntegerField()
    analyte = s.CharField(required=False)
    slope = s.FloatField(required=False, allow_null=True)
    intercept = s.FloatField(required=False, allow_null=True)
    r_squared = s.FloatField(required=False, allow_null=True)
    accepted = s.BooleanField(required=False)
    steps = Step(many=True, required=False)


class Check(s.Serializer):
    id = s.IntegerField()
    kind = s.CharField()
    name = s.CharField()
    analyte = s.CharField()
    value = s.FloatField(allow_null=True)
    limit = s.FloatField(allow_null=True)
    passed = s.BooleanField(allow_null=True)
    counts = s.BooleanField()
    withdrawal = s.ChoiceField(["pending", "accepted"], allow_null=True)
    steps = Step(many=True)


class Index(s.Serializer):
    sample = s.CharField()
    analyte = s.CharField()
    index = s.FloatField()


class Evaluation(s.Serializer):
    id = s.IntegerField()
    status = s.ChoiceField(["queued", "evaluated", "failed"])
    failure = s.CharField(allow_null=True)
    calibrations = Calibration(many=True)
    checks = Check(many=True)
    results = Result(many=True)
    notes = Note(many=True)
    notes_digest = s.CharField()
    indices = Index(many=True)
    warnings = s.ListField(child=s.CharField())


class Reviewed(s.Serializer):
    results = s.ListField(child=s.IntegerField(), help_text="The ids of those that were changed.")
