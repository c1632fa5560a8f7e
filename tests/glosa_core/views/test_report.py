import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from glosa_core import analyze, render_report
from glosa_core.views.methods import methods_paragraph
from glosa_core.views.wording import with_error


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_report_is_self_contained_and_names_stay_text(odd_names):
    html = render_report(odd_names.result, odd_names.request)
    page = Page(html)
    assert not {"b", "script"} & set(page.tags)
    assert not set("\x00\x1b\uffff\u202e") & set(html)
    assert set(odd_names.names[:5]) <= set(page.texts)
    assert {warning.code for warning in odd_names.result.warnings} <= set(page.texts)
    assert odd_names.result.provenance.input_sha256 in page.texts
    assert all(link.startswith(("data:", "#")) for link in page.links)
    figures = [base64.b64decode(link.partition(",")[2]) for link in page.links if "svg+" in link]
    assert [ElementTree.fromstring(svg).tag[-3:] for svg in figures] == ["svg"] * 5


def test_a_report_of_no_line_says_so(noise):
    page = Page(render_report(noise.result))
    assert any(text.startswith("No significant cycle") for text in page.texts)
    assert "yes" not in page.texts
    assert page.texts.count("no") == len(noise.result.candidates)


def test_the_report_gives_widths_and_named_periods(drifting):
    texts, (wandering, _) = Page(render_report(drifting.result)).texts, drifting.result.components
    ends = next(x.split(";")[0].split(", ")[1] for x in texts if x.startswith("wandering, "))
    low, high = map(float, ends.split(" to "))
    assert 1 / low - 1 / high == pytest.approx(wandering.width, rel=0.06)
    assert {"steady", "Upper limit", "not tested"} <= {text.split(";")[0] for text in texts}
    limit = next(x for x in reversed(texts[: texts.index("9000")]) if x)
    assert float(limit) == pytest.approx(drifting.result.targets[1].amplitude_limit, rel=0.05)
    assert "named beforehand, 17, 120, 9000 kyr" in methods_paragraph(drifting.result)


def test_a_first_release_result_is_described_as_it_was_made(known, first_release):
    old, new = render_report(first_release, known.request), methods_paragraph(known.result)
    for phrase in ("wandering", "Whittle", "weighted"):
        assert (phrase in old, phrase in new) == (False, True)
    assert "level of the residuals" in old
    assert "threshold" not in old


def test_an_evolutive_report_shows_its_gaps_and_its_caveat(changing):
    texts = Page(render_report(changing.result)).texts
    assert sum(text.startswith("Not analysed") for text in texts) == 2
    assert any("10 windows of 100 kyr" in x and "not for the number of windows" in x for x in texts)


def test_the_methods_follow_the_options(known, odd_names):
    options = {"method": "paper", "n_components": 2, "alpha": 0.01, "period_min": 30}
    paper = methods_paragraph(analyze(known.request | {"options": options}))
    auto, dated = methods_paragraph(known.result), methods_paragraph(odd_names.result)
    for phrase, paragraphs in {
        "Svedberg, Elvander and Jakobsson": [paper, auto, dated],
        "from 15 to 200 kyr": [auto],
        "linear trend": [auto],
        "Ornstein": [auto],
        "assumed to be white": [paper, dated],
        "λ = 15, ζ = 10": [paper],
        "fixed at 2, and those with p ≤ 0.01": [paper],
        "averaged": [auto, dated],
        "noise alone": [paper],
        "any wandering": [auto, dated],
        "harmonic mean p-value": [auto],
        "misspecified": [dated],
    }.items():
        assert [text for text in (paper, auto, dated) if phrase in text] == paragraphs, phrase


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (40.7432, 0.2017, "40.74 ± 0.20"),
        (98937.5, 1480, "98900 ± 1500"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (-0.001, 3, "0.0 ± 3.0"),
        (4.1234e-14, 2.5e-16, "4.123e-14 ± 2.5e-16"),
        (0, 0, "0 ± 0"),
    ],
)
def test_digits_match_the_error(value, error, shown):
    assert with_error(value, error) == shown


def test_the_chance_of_wandering_is_given_beside_a_cycle(known):
    chances = (0.123, 0.999)
    cycles = [
        cycle.model_copy(update={"wandering_probability": chance})
        for cycle, chance in zip(known.result.components, chances, strict=False)
    ]
    report = render_report(known.result.model_copy(update={"components": cycles}))
    assert "chance that it wanders: 12%" in report
    assert "chance that it wanders: &gt;99%" in report
