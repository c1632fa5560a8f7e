"""A real Chromium, and a tab that notes whatever a well-behaved page never does."""

import json
import os
import re
import subprocess
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.support import jobs
from tests.support.services import PATIENCE, eventually

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}

expect.set_options(timeout=PATIENCE * 1000)


def core_file(path, seed=0, age_heading="age (kyr)", periods=(41,)):
    core = jobs.core(periods, seed=seed)
    rows = [f"{age:.3f},{value:.3f}" for age, value in zip(core["age"], core["value"], strict=True)]
    path.write_text("\n".join([f"{age_heading},<i>y</i>", *rows]))
    return path


class Tab:
    def __init__(self, context, url):
        self.url = url
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE * 1000)
        self.complaints, self.refusals, self.requests = [], [], []
        self.expected_refusals = set()
        self.page.on("console", self._note)
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        context.on("request", lambda request: self.requests.append(request.url))

    def _note(self, message):
        # Chromium itself logs every 4xx answer as an error. A test must name those it expects.
        status = re.match(r"Failed to load resource: .* status of (4\d\d)", message.text)
        if status:
            self.refusals.append((int(status[1]), urlsplit(message.location["url"]).path))
        elif message.type in ("error", "warning"):
            self.complaints.append(message.text)

    def strays(self):
        """The requests that went anywhere but to the service."""
        origin = "{0.scheme}://{0.netloc}".format(urlsplit(self.url))
        own = (f"{self.url}/", f"blob:{origin}/", "data:")
        return [url for url in self.requests if not url.startswith(own) and url != self.url]

    def open(self, path="/"):
        self.page.goto(self.url + path)

    def button(self, name, within=None):
        # A card that fills in moves what is under it, and a click that straddles the move is lost.
        reading = "body:not(:has(dialog[open])) .card[aria-busy=true]"
        expect(self.page.locator(reading)).to_have_count(0)
        return (within or self.page).get_by_role("button", name=name, exact=True)

    def reach(self, control):
        """Go to a control with the Tab key alone."""
        expect(control).to_be_visible()
        handle = control.element_handle()
        for _ in range(120):
            if handle.evaluate("control => control === document.activeElement"):
                return self.page.keyboard
            self.page.keyboard.press("Tab")
        raise AssertionError(f"the Tab key does not reach {control}")

    def press(self, name):
        self.reach(self.button(name)).press("Enter")

    def field(self, label, within=None):
        return (within or self.page).get_by_label(label).filter(visible=True)

    def beside(self, field):
        """What the page says under a field."""
        return field.locator("xpath=following-sibling::small")

    def unlabelled(self):
        script = "all => all.filter((c) => !c.labels.length && !c.ariaLabel && c.checkVisibility())"
        return self.page.locator("input, select, textarea").evaluate_all(f"{script}.length")

    def sent(self, http):
        """Run, and give the request of the job that starts, as its sources are."""
        self.button("Run").click()
        expect(self.page).to_have_url(re.compile(r"#/jobs/\w+$"))
        return http.get(f"/v1/jobs/{self.job()['id']}/sources").json()

    def card(self, file_name):
        return self.page.get_by_role("region", name=file_name, exact=True)

    def choose_files(self, button, *files):
        with self.page.expect_file_chooser() as chooser:
            button.click()
        chooser.value.set_files(files)

    def add_files(self, *files):
        self.choose_files(self.button("Choose files"), *files)

    def run(self):
        self.button("Run").click()
        self.wait_for_result()

    def wait_for_result(self):
        expect(self.page.locator(".chart .xtick text").first).to_be_visible()

    def download(self, name):
        with self.page.expect_download() as download:
            self.button(name).click()
        return download.value

    def rows(self, table):
        region = self.page.get_by_role("region", name=table, exact=True)
        expect(region).to_be_visible()
        rows = region.locator("tbody tr:not(.beside)").all()
        return [row.locator("th, td").all_text_contents() for row in rows]

    def hover_over_line(self):
        """The label of the first significant line in the spectrum."""
        point = self.page.locator(".chart .scatterlayer .trace:last-child .point").first
        point.scroll_into_view_if_needed()
        point.hover(force=True)
        return self.page.locator(".chart .hovertext")

    def run_command(self, name, folder, **variables):
        """Copy a curl command, run it in a shell, and give what it prints as JSON, if anything."""
        self.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.page.evaluate("navigator.clipboard.writeText('')")
        self.button(f"Copy: {name}").click()
        command = eventually(lambda: self.page.evaluate("navigator.clipboard.readText()"))
        assert not any(secret in command for secret in variables.values())
        environment = {"PATH": os.environ["PATH"], **variables}
        printed = subprocess.check_output(["sh", "-ec", command], cwd=folder, env=environment)
        return json.loads(printed or "null")

    def job(self):
        return {"id": self.page.url.rpartition("/")[2]}

    def wait_for_figure(self):
        self.page.wait_for_function(
            "() => document.querySelector('.figure[aria-busy=false] img')?.naturalWidth > 0"
        )

    def overflow(self):
        """By how many pixels the page is wider than the screen."""
        return (
            self.page.evaluate("document.documentElement.scrollWidth")
            - (self.page.viewport_size["width"])
        )
