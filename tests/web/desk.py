"""Django's client made to act like a browser: it sends the forms that a page really has."""

import json
import re
from dataclasses import dataclass, field
from html import unescape
from html.parser import HTMLParser

from django.core.files.uploadedfile import SimpleUploadedFile


def file(name, content):
    return SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)


@dataclass
class Form:
    action: str | None
    method: str
    names: set[str] = field(default_factory=set)
    data: dict[str, list[str]] = field(default_factory=dict)
    buttons: dict[str, dict[str, str]] = field(default_factory=dict)  # what each adds, by its label


class Forms(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.forms, self.form, self.inside = [], None, ("", {})
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag == "form":
            self.forms.append(form := Form(attrs.get("action"), attrs.get("method", "get")))
            self.form = form
        if not self.form:
            return
        name, value = attrs.get("name"), attrs.get("value", "")
        self.form.names.add(name)
        if tag in ("select", "textarea", "button"):
            self.inside = (tag, attrs)
        elif tag == "option" and self.inside[0] == "select":
            name = self.inside[1].get("name")
            if "selected" in attrs or name not in self.form.data:
                self.form.data[name] = [value]
        elif tag == "input" and name:
            if attrs.get("type") not in ("checkbox", "radio", "file"):
                self.form.data.setdefault(name, []).append(value)
            elif "checked" in attrs:
                self.form.data.setdefault(name, []).append(value or "on")

    def handle_data(self, data):
        tag, attrs = self.inside
        if tag == "textarea":
            self.form.data[attrs["name"]] = [data.removeprefix("\n")]
        elif tag == "button":
            own = {attrs["name"]: attrs.get("value", "")} if "name" in attrs else {}
            self.form.buttons[data.strip()] = own

    def handle_endtag(self, tag):
        if tag == self.inside[0]:
            self.inside = ("", {})
        elif tag == "form":
            self.form = None


class Desk:
    def __init__(self, client):
        self.client = client

    def open(self, target):
        address = target if isinstance(target, str) else target.get_absolute_url()
        return self._show(self.client.get(address, follow=True), address)

    def press(self, label, values=None, /, **more):
        """Sends the form that has this button, with the given fields typed over its own."""
        values = (values or {}) | more
        fitting = [
            (form, own)
            for form in Forms(self.html).forms
            for text, own in form.buttons.items()
            if text.startswith(label) and values.keys() <= form.names
        ]
        assert fitting, f"no form with “{label}” and {list(values)} in: {self.text}"
        form, own = fitting[0]
        send, address = getattr(self.client, form.method), form.action or self.address
        response = send(
            address, form.data | own | values, follow=True, headers={"Referer": self.address}
        )
        return self._show(response, address)

    @property
    def setup(self):
        """What the page gives its grid."""
        return json.loads(re.search(r'id="setup"[^>]*>(.*?)</script>', self.html, re.S)[1])

    def send_json(self, address, **body):
        return self.client.post(address, body, content_type="application/json").json()

    def _show(self, response, address):
        assert response.status_code == 200, address
        self.address = response.redirect_chain[-1][0] if response.redirect_chain else address
        self.html = response.content.decode()
        for link in re.findall(r'href="([^"#]+)#\w+"\s+data-load', self.html):  # as sections.js
            self.html += self.client.get(unescape(link)).text.partition("<main")[2]
        shown = re.sub(r"<script.*?</script>|<[^>]+>", " ", self.html, flags=re.S)
        self.text = " ".join(unescape(shown).split())
        return self
