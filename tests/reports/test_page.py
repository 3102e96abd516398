import base64
import hashlib
import json

import lxml.html
import numpy as np
import pytest

from bankfull.web.reports.page import (
    Plot,
    Section,
    Table,
    Verdict,
    content_security_policy,
    dates,
    line,
    render,
)

NAME = '</script><img src=x onerror="document.title=1"><b>Ouse</b> & {{ 7 * 7 }} Hørte'


@pytest.fixture(scope="module")
def report():
    flow = line(NAME, dates(np.array([0, 3600, 7200])), np.array([1.23456789, np.nan, 3.0]))
    table = Table(NAME, [NAME, *"abcdefghijklmnop"], [[NAME, None, np.nan, 0.12345, 20_000, *[1234.5] * 12]])
    plot = Plot(NAME, [flow], NAME, NAME, {"showlegend": True}, NAME, half=True)
    return render(NAME, NAME, [Section(NAME, [NAME, Verdict("poor", NAME), table, plot])])


def test_text_stays_text_and_numbers_are_tidied(report):
    page = lxml.html.fromstring(report)
    assert not page.xpath("//img | //b | //*[@src]")
    assert page.xpath("string(//h1)") == page.xpath("string(//tbody//th)") == NAME
    assert page.xpath("//td/text()")[:4] == ["–", "–", "0.123", "20,000"]
    (trace,) = json.loads(page.xpath("string(//script[@type='application/json'])"))["data"]
    assert (trace["x"][1], trace["y"]) == ("1970-01-01T01:00", [1.23457, None, 3])


def test_the_policy_names_exactly_the_scripts_in_the_page(report):
    scripts = lxml.html.fromstring(report).xpath("//script[not(@type)]/text()")
    hashes = [base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts]
    assert f"script-src 'sha256-{hashes[0]}' 'sha256-{hashes[1]}';" in content_security_policy()
    assert len(scripts) == 2


def test_it_draws_offline_on_a_phone(report, chromium, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(report, encoding="utf-8")
    page = chromium.new_page(viewport={"width": 360, "height": 700}, offline=True)
    problems, requests = [], []
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert page.locator(".legendtext").text_content() == NAME
    assert page.locator(".xtitle").text_content() == NAME
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
    assert (problems, requests) == ([], [path.as_uri()])
    page.close()
