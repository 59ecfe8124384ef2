"""A small lab, driven through the services."""

from django.test import Client
from rest_framework.test import APIClient

from lims.accounts.models import User
from lims.accounts.services import create_token, save_user
from lims.audit import trail
from lims.lab.models import Instrument, Profile
from lims.lab.services import save_instrument
from lims.protocols import services as protocols
from lims.runs.services import submit_run
from lims.samples.models import Customer, Order, Sample
from lims.samples.services import OrderLine, Registration, register_samples, save_customer
from lims.verification.services import verify
from tests.documents import ACIDS, PASSWORD, document, parallels, standards


class Lab:
    def __init__(self):
        self.admin = self.user("admin", "admin")
        self.analyst = self.user("analyst", "analyst")
        self.qa = self.user("qa", "qa")
        self.reader = self.user("reader", "reader")
        self.robot = self.user("HPLC-1", "instrument")
        with trail.audited():
            trail.save(self.admin, Profile(pk=1, name="Test lab", address="1 Example Street"))
        self.hplc, self.gc, self.ic = (
            save_instrument(user=self.admin, instrument=Instrument(code=code))
            for code in ("HPLC-1", "GC-1", "IC-1")
        )
        customer = Customer(name="Juice Co", address="2 Orchard Road")
        self.customer = save_customer(user=self.analyst, customer=customer)

    def user(self, login, *roles):
        account = User(username=login, full_name=f"The {login}", roles=list(roles))
        return save_user(user=None, account=account, password=PASSWORD)

    def configure(self, **fields):
        profile = Profile.objects.get()
        for name, value in fields.items():
            setattr(profile, name, value)
        with trail.audited():
            trail.save(None, profile)

    def register(self, *codes, method=ACIDS, analytes=(), oil="", **fields):
        """With everything that a protocol asks of a sample."""
        fields = {"description": "Juice", "condition": "sealed", "customer": self.customer} | fields
        orders = (OrderLine(method, tuple(analytes), oil),)
        registrations = [Registration(Sample(code=code, **fields), orders) for code in codes]
        return register_samples(user=self.analyst, registrations=registrations)

    def run(self, *parts, user=None, **header):
        run = submit_run(user=user or self.analyst, data=document(*parts, **header))
        run.refresh_from_db()
        return run

    def result(self, code, analyte="citric"):
        return Sample.objects.get(code=code).results.get(standing=True, analyte=analyte)

    def draft(self, *codes, **options):
        orders = list(Order.objects.filter(sample__code__in=codes))
        return protocols.draft_protocol(user=self.qa, orders=orders, **{"language": "en"} | options)

    def issue(self, draft):
        return protocols.issue(user=self.qa, protocol=draft, password=PASSWORD)

    def verified(self, code="S-1", values=(2.0, 2.1)):
        """A registered sample, measured on a new curve and verified: 2.05 ± 0.25 g/dm³."""
        self.register(code)
        run = self.run(standards(), parallels(code, *values))
        verify(user=self.qa, run=run)
        return run

    def api(self, user):
        token = create_token(user=None, owner=user)
        client = APIClient(headers={"Authorization": f"Bearer {token}", "Accept-Language": "en"})
        client.default_format = "json"
        return client

    def pages(self, user, language="en"):
        client = Client()
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        client.cookies["django_language"] = language
        return client
