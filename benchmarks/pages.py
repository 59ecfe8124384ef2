"""The pages that are timed, and the records that they show: from the middle of the lab's years."""

from tests.documents import PASSWORD

ENTER = f"""
import json
from django.db.models import Max
from lims.accounts.models import User
from lims.accounts.services import create_token
from lims.protocols.models import Protocol
from lims.qc.models import Investigation
from lims.runs.models import Run
from lims.sequences.models import Sequence
from tests.builders import Lab
qa = User.objects.get(username="qa")
qa.roles = ["qa", "admin"]; qa.set_password({PASSWORD!r}); qa.save()
middle = Protocol.objects.get(pk=Protocol.objects.aggregate(n=Max("pk"))["n"] // 2)
# A copy's dossier would name the records of its original.
issued = Protocol.objects.filter(dossier__isnull=False).earliest("pk")
result, fresh = middle.results.first(), Run.objects.first()
print(json.dumps({{
    "token": create_token(user=None, owner=qa),
    "cookie": Lab.pages(None, qa).cookies["sessionid"].value,
    "protocol": middle.pk, "number": middle.number, "result": result.pk, "run": result.run_id,
    "sample": result.sample_id, "code": result.sample.code, "curve": result.calibration_id,
    "dense": result.run.points.filter(chart__kind="repeatability").first().chart_id,
    "day": str(result.run.day), "check": result.run.checks.first().pk,
    "point": result.run.points.first().pk, "sequence": Sequence.objects.first().pk,
    "case": Investigation.objects.filter(run__lt=result.run_id).first().pk,
    "draft": Protocol.objects.first().pk, "fresh": fresh.pk, "issued": issued.pk,
    "fresh_result": fresh.results.first().pk,
    "old_curve": fresh.results.first().calibration_id, "second": fresh.instrument_id,
}}))
"""

_PERIOD = "since={day}&until={day}"
_BROWSER = f"""
/ /work/ /search/?q={{code}} /samples/ /samples/?state=waiting /samples/?q={{code}}
/samples/?q=no-such-thing /samples/?{_PERIOD} /samples/?page=20 /samples/?method=gost-33460
/samples/{{sample}}/ /samples/register/ /customers/ /customers/?q=299 /customers/1/ /specifications/
/results/ /results/?{_PERIOD} /results/?status=repeat /results/?review=pending
/results/?instrument=GC-1 /results/?instrument=HPLC-2 /results/{{result}}/
/results/{{fresh_result}}/ /results/?until={{day}} /samples/?state=verified /audit/?until={{day}}
/protocols/?state=current /checks/?until={{day}} /charts/{{dense}}/
/runs/ /runs/?method=gost-33460 /runs/?status=failed /runs/{{run}}/ /runs/{{fresh}}/
/runs/{{run}}/injections/ /runs/{{run}}/9/ /runs/{{run}}/9/correct/ /runs/new/?method=gost-32771
/runs/sequences/{{sequence}}/ /calibrations/ /calibrations/?accepted=false
/calibrations/{{curve}}/ /calibrations/{{old_curve}}/ /charts/ /charts/1/ /charts/1/indicators/
/charts/points/{{point}}/ /checks/ /checks/?passed=false /checks/?instrument=GC-1 /checks/{{check}}/
/investigations/ /investigations/{{case}}/ /investigations/{{case}}/results/ /protocols/
/protocols/?q={{number}}
/protocols/?state=draft /protocols/?state=withdrawn /protocols/?state=replaced /protocols/new/
/protocols/{{draft}}/ /protocols/{{protocol}}/ /protocols/{{issued}}/dossier/ /instruments/
/instruments/1/ /instruments/{{second}}/ /instruments/1/change/ /instruments/columns/1/ /materials/
/materials/1/ /solutions/ /solutions/?fit_on={{day}} /solutions/1/
/solutions/new/gost-32771/mobile-phase/ /room/ /methods/ /methods/gost-32771/ /profile/ /users/
/users/1/ /audit/ /audit/?q=no-such-thing /audit/?{_PERIOD} /audit/?user=reader /system/
"""
_API = """
runs/ runs/?sample={code} runs/{run}/ runs/{fresh}/ runs/{run}/document/ runs/{run}/injections/
uploads/ uploads/1/ sequences/ sequences/{sequence}/ samples/ samples/?q={code} samples/{sample}/
samples/{sample}/conformity/ orders/ orders/?state=waiting customers/ results/
results/?sample={code} results/?analyte=sorbitol results/{result}/ calibrations/
calibrations/{curve}/ checks/ checks/{check}/ investigations/ investigations/{case}/
investigations/{case}/touched/ charts/ charts/1/ charts/1/points/ charts/1/indicators/ protocols/
protocols/{protocol}/ protocol-batches/ instruments/ instruments/{second}/readiness/
instrument-changes/ columns/ certificates/ materials/ solutions/ room-logs/ methods/
results/?until={day} results/?standing=false charts/{dense}/points/ charts/{dense}/indicators/
methods/gost-32771/ lab/status/ lab/work/ users/ tokens/ audit/
"""
PAGES = [*_BROWSER.split(), *(f"/api/v1/{route}" for route in _API.split())]
