"""`info`: percentiles, printouts of a series, and the report."""

import base64
import json
import sys
import warnings
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from study_commands import call_fixture  # noqa: F401

import multilattice as ml

NAMES = ["<script>alert(1)</script>", '$a_$^ & "角"', "bell\a"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.pictures = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        for source in (value for name, value in attributes if name in ("src", "href")):
            kind, content = source.split(",")
            assert kind == "data:image/svg+xml;base64"
            self.pictures.append("".join(ElementTree.XML(base64.b64decode(content)).itertext()))

    def handle_data(self, data):
        self.texts.append(data)


def save_line(offset=0.0):
    ml.save("p.npz", ml.Approximation([[0], [1]], [offset + 5, 5], variables=[(0, 10)]))


def test_info_has_the_percentiles(call):
    save_line()
    facts = json.loads(call("info p.npz --json").out)
    found = [facts[name] for name in ("percentile_5", "median", "percentile_95")]
    assert found == pytest.approx([0.5, 5, 9.5], abs=1e-3)
    save_line(1e6)
    assert "95th percentile    1000009.5\n" in call("info p.npz").out


def test_a_doubtful_percentile_is_named_even_where_warnings_are_errors(call):
    ml.save("p.npz", ml.Approximation([[-1], [1]], [1, 1], error_estimate=1.0))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "warning: a percentile is not to be trusted" in call("info p.npz").err


def test_very_many_outputs_have_percentiles_only_one_at_a_time(call):
    ml.save("p.npz", ml.Approximation([[0], [1]], np.ones((2, 10_001)), variables=[(0, 1)]))
    assert "median" not in call("info p.npz").out
    assert "median" in call("info p.npz --only 10000").out


@pytest.mark.parametrize("variables", [None, [(0, 1)] * 2])
def test_a_series_fits_a_screen(call, variables):
    t = np.linspace(0, 1, 500)
    p = ml.Approximation([[1, 0], [0, 1]], [t, t**2], variables=variables)
    ml.save("p.npz", p.with_output_names([f"time {n}" for n in range(500)]) if variables else p)
    Path("at.txt").write_text("0.5 0.5\n")
    printed = call("info p.npz").out + call("eval p.npz at.txt -o values.txt").err
    assert "500 outputs, pooled" in printed
    assert len(printed) < 1000
    last = json.loads(call("info p.npz --json --only 499").out)
    assert last["sobol_total"] == pytest.approx([0.5, 0.5])
    assert "--only is 'x', but there are 500 outputs" in call("info p.npz --only x", 1).err


def test_a_report_is_one_page_in_which_names_stay_text(call):
    pytest.importorskip("matplotlib")
    learner = ml.Learner(dict.fromkeys(NAMES, (0, 1)), model="sparse", rng=0)
    x = learner.ask(60)
    learner.tell(np.column_stack([np.ones(len(x)), x @ [1, 2, 3]]))
    learner.output_names = ["one", "</h2>$_$"]
    ml.save("study.npz", learner)
    assert "Sobol indices" in call("info study.npz --report page.html").out
    page = Page(Path("page.html").read_text("utf-8"))
    assert not page.tags & {"script", "link", "a"}
    assert {*NAMES[:2], repr(NAMES[2]), "</h2>$_$", "0.6429"} <= set(page.texts)
    _, effects, distribution, validation = page.pictures
    assert all(name in effects for name in NAMES[:2])
    assert "</h2>$_$" in distribution
    assert "held-out" in validation
    assert "pass --force" in call("info study.npz --report page.html", 1).err


def test_a_report_is_refused_before_the_work(call, monkeypatch):
    pytest.importorskip("matplotlib")
    ml.save("set.npz", ml.l1_ball(2, 2))
    assert "needs an approximation or a study" in call("info set.npz --report page.html", 1).err
    save_line()
    assert "named twice" in call("info p.npz --report p.npz --force", 1).err
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "needs matplotlib" in call("info p.npz --report page.html", 1).err
    assert not Path("page.html").exists()
