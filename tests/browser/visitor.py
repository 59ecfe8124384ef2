"""A person at a browser, who finds things by the words on the page."""

import re

from playwright.sync_api import expect
from pypdf import PdfReader

from tests.documents import PASSWORD

_SCROLL_TO = """(grid, row) => {
  if (!grid.querySelector(`[data-row="${row}"]`)) grid.scrollTop = (row - 2) * 25;
}"""
# A choice from a list takes two clicks. A field counts once, however many keys it takes.
_COUNT = """{
  let field;
  const on = (name, listener) => addEventListener(name, listener, true);
  const typed = ({ target }) => target !== field && acted(`value ${(field = target).id}`);
  on("pointerdown", ({ target }) => acted(`click ${target.ariaLabel ?? target.textContent}`));
  on("paste", typed);
  on("input", (event) => {
    if (event.target.matches("select")) acted("open a list"), acted("choose");
    else if (event.target.type === "file") acted("choose files");
    else if (event.target.type !== "checkbox") typed(event);
  });
}"""


def file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


class Visitor:
    def __init__(self, context):
        self.context, self.errors = context, []
        # A breach of the content security policy is reported as a console error too.
        context.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        context.on("weberror", lambda failure: self.errors.append(str(failure.error)))
        self.open_tab()

    def open_tab(self):
        self.page = self.context.new_page()
        self.main, self.keys = self.page.locator("main"), self.page.keyboard

    def sign_in(self, login):
        self.page.goto("/")
        self.fill(username=login, password=PASSWORD)
        self.press("Sign in")

    def fill(self, **values):
        for name, value in values.items():
            self.main.locator(f"[name={name}]").fill(value)

    def choose(self, label, option):
        self.main.get_by_label(label, exact=True).select_option(option)

    def tick(self, label):
        self.main.get_by_label(label).first.check()

    def button(self, name):
        return self.main.get_by_role("button", name=name).first

    def press(self, name):
        """A button that leads to another page."""
        with self.page.expect_navigation():
            self.button(name).click()

    def follow(self, *names):
        for name in names:
            with self.page.expect_navigation():
                self.main.get_by_role("link", name=name).first.click()

    def menu(self, section, *names):
        with self.page.expect_navigation():
            self.page.get_by_label("Sections").get_by_role("link", name=section).click()
        self.follow(*names)

    def sees(self, *texts):
        for text in texts:
            expect(self.main).to_contain_text(text)

    def cell(self, row, column, grid="rows"):
        """Rows count from 1, as the page shows them. One that is out of sight is scrolled to."""
        self.page.locator(f"#{grid}").evaluate(_SCROLL_TO, row)
        return self.page.locator(f'#{grid} [data-row="{row}"] [data-column="{column}"]')

    def tab(self, name):
        self.main.get_by_role("tab", name=name).click()

    def select(self, first, last):
        self.cell(first, "name").click()
        self.cell(last, "name").click(modifiers=["Shift"])

    def take(self, offer):
        self.main.locator("#offers").get_by_role("button", name=offer).first.click()
        self.saved()

    def count_actions(self):
        """From now on, ``actions`` has each click, chosen file, and typed or pasted value."""
        self.actions = []
        self.context.expose_binding("acted", lambda _source, what: self.actions.append(what))
        self.context.add_init_script(_COUNT)
        self.page.reload()

    def paste(self, cell, rows):
        """As Excel copies a block: tabs, CR LF, and a line end after the last row."""
        text = "".join("\t".join(map(str, row)) + "\r\n" for row in rows)
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        cell.focus()
        self.keys.press("Control+V")

    def saved(self):
        expect(self.page.locator("#status")).to_have_text("The draft is saved.")

    def upload(self, instrument, files, method=""):
        self.menu("Runs", "Upload files")
        self.choose("Instrument", instrument)
        self.choose("Method", method)
        self.main.get_by_label("Files").set_input_files(files)
        self.press("Read the files")

    def evaluate(self, confirm=False):
        expect(self.page.locator("#faults")).to_be_empty()
        with self.page.expect_navigation():
            (self.main.locator("#confirm") if confirm else self.button("Save the run")).click()

    def open_last_run(self):
        self.menu("Runs", re.compile(r"^№ \d+$"))

    def release(self, reason):
        assert self.main.locator(".hold").count()
        while self.main.locator(".hold").count():
            self.main.get_by_label("Why release them?").first.fill(reason)
            self.press("Release")

    def draft_protocol(self):
        self.press("Verify the finished results")
        self.follow("Make a protocol")
        self.choose("Language", "en")
        self.press("Make the draft")

    def complete_details(self):
        self.fill(customer="Juice Co", address="2 Orchard Road")
        details = {"Description": "Juice", "Received": "2023-06-06T12:00", "Condition": "sealed"}
        for label, text in details.items():
            for field in self.main.locator("#details").get_by_label(label).all():
                field.fill(text)
        self.press("Save the details")

    def issue(self):
        """Signs the draft that is open, and returns the text of the downloaded PDF."""
        self.fill(password=PASSWORD)
        self.press("Issue the protocol")
        with self.page.expect_download() as download:
            self.main.get_by_role("link", name="Download the PDF").click()
        pages = PdfReader(download.value.path()).pages
        return " ".join(" ".join(page.extract_text() for page in pages).split())
