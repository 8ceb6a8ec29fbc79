"""What a report says, and that each format keeps it intact."""

import base64
import csv
import io
import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.report import figures, formats, page
from hstar_bayes.report.markdown import escape

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

MASS = [10.2, 9.8, 10.1, 9.9, 10.4, 9.7, 10.0, 10.3, 14.9, 9.6, 10.1, 9.9, 10.2, 9.8, 10.0]
LABEL, GROUP, COLUMN = "=1+1|<b>$x$</b>", "[bold]*g*[/] <script>", "@m_a_ \u8cea\u91cf"
KEYS = Path(__file__).parents[1] / "formats" / "report_v1_keys.txt"


def render(report, format, **options):
    return formats.render(report._analysis, format, **options)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def all(self, wanted):
        return [attrs for tag, attrs in self.tags if tag == wanted]


@pytest.fixture(scope="module")
def awkward():
    ids = [LABEL if row == 8 else "a\x1b[31m" if row == 4 else f"{row:03}" for row in range(17)]
    table = pd.DataFrame({"id": ids, "site": [GROUP] * 15 + ["b"] * 2, COLUMN: [-x for x in MASS] + [1, 2]})
    return hb.analyze(table, columns=[COLUMN], by="site", id="id", fdr=0.05)


def words(report):
    return " ".join(repr(report).split())


def with_planted(n, *planted):
    return np.append(
        stats.norm.ppf((np.arange(n - len(planted)) + 0.5) / (n - len(planted))).round(3), planted
    )


def test_one_data_set_has_every_part():
    text = words(hb.analyze(pd.Series(MASS, name="mass")))
    assert text.startswith("1 outlier among 15 values: 14.9 (position 8).")
    rest = np.delete(MASS, 8)
    for part in (
        "5% of samples without outliers get a false alarm",
        "95% credible interval",
        f"all values 15 {np.mean(MASS):.3f} {np.std(MASS, ddof=1):.3f}",
        f"without the flagged 14 {rest.mean():.3f} {rest.std(ddof=1):.3f}",
        *(f"{name} 14.9 (8)" for name in ("joint model", "h* scan", "Grubbs' test", "ESD", "Dixon's test")),
        "The methods agree.",
        "probabilities above 0.95 14.9",
        "Shapiro-Wilk",
        "We screened mass (n = 15) for outliers",
        f"hstar_bayes {hb.__version__} with seed",
    ):
        assert part in text


def test_the_fit_says_when_it_follows_another_rule():
    assert "without the 1 value that the default rule" in words(
        hb.analyze(MASS, rule=hb.Threshold(0.2), compare=False)
    )


def test_without_comparison():
    text = words(hb.analyze(MASS, compare=False))
    assert "14.9" in text and "Grubbs" not in text and "Other rules" not in text


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        (
            with_planted(15, 7, 7.1, 7.2),
            {},
            "Grubbs' test and Dixon's test do not flag 7.2, 7.1 and 7. This is masking",
        ),
        (with_planted(15, 1000, -7), {}, "The methods agree, except that some can flag only one value"),
        (with_planted(15, 3.9), {}, "The evidence is borderline"),
        (with_planted(15, 7, 7.1, 7.2, 7.3, 7.4), {}, "They form a cluster, and stand out only together"),
        (
            with_planted(15, 4.5),
            {"family": "t(3)", "max_outliers": 1, "side": "max"},
            "The classical tests assume normal data",
        ),
        (with_planted(15, 9), {"rule": hb.Threshold(1 - 1e-12)}, "because it follows the rule in use"),
    ],
    ids=["masking", "opposite", "borderline", "cluster", "normality", "rule"],
)
def test_disagreements_are_explained(values, options, expected):
    report = hb.analyze(values, **options)
    assert expected in words(report)
    assert report.summary["methods_differ"][0] == ("rule" not in options and "agree" not in expected)


def test_the_printed_call_reproduces_the_report():
    table = pd.DataFrame({"x": MASS})
    report = hb.analyze(table, rule=hb.Costs(false_alarm=3, miss=2), tau=4, compare=False, simulations=1000)
    (call,) = re.findall(r"^hb\.analyze.*", render(report, "md").decode(), re.MULTILINE)
    assert eval(call, {"hb": hb, "table": table}).settings == report.settings


def test_text_keeps_labels_and_cannot_steer_a_terminal(awkward):
    for text in (render(awkward, "text").decode(), repr(awkward), Page(awkward._repr_html_()).text):
        assert all(
            " ".join(part.split()) in " ".join(text.split()) for part in (LABEL, COLUMN, "too few values")
        )
        assert "[bold]*g*[/]" in text and "\x1b" not in text


def test_markdown_keeps_labels(awkward):
    shown = Page(MarkdownIt("commonmark").enable("table").render(render(awkward, "md").decode()))
    assert all(part in shown.text for part in (LABEL, GROUP, COLUMN))
    assert not {"b", "script", "em", "a"} & {tag for tag, _ in shown.tags}
    assert len(shown.all("table")) == 7


@pytest.mark.parametrize(
    "text", ["_a_", "a_b", "![x](y)", "`c`", "~~s~~", "&amp;", "\\*", "<http://a.b>", "a|b"]
)
def test_markdown_escape(text):
    shown = Page(
        MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(f"| {escape(text)} |\n|-|")
    )
    assert shown.text.strip() == text


def test_csv_disarms_formulas_and_keeps_numbers(awkward):
    data = render(awkward, "csv")
    first = next(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))
    assert (first["label"], first["column"], first["group"]) == ("'" + LABEL, "'" + COLUMN, GROUP)
    assert first["value"] == "-14.9" and data.startswith(b"\xef\xbb\xbf")
    read = pd.read_csv(io.BytesIO(data))
    numbers = awkward.to_frame().select_dtypes(["number", "bool"])
    pd.testing.assert_frame_equal(read[numbers.columns], numbers, rtol=1e-13, atol=0)


def key_paths(node, prefix=""):
    if isinstance(node, list):
        return {path for item in node for path in key_paths(item, prefix + "[]")}
    if not isinstance(node, dict):
        return set()
    return {path for key in node for path in {f"{prefix}.{key}", *key_paths(node[key], f"{prefix}.{key}")}}


def test_json_is_strict_and_keeps_the_keys_of_version_1(awkward):
    document = json.loads(render(awkward, "json"), parse_constant=pytest.fail)
    assert document["format_version"] == 1
    assert key_paths(document) == set(KEYS.read_text().split())
    judged, refused = document["data_sets"]
    assert judged.keys() == refused.keys()
    assert (judged["column"], judged["group"], judged["outliers"]) == (COLUMN, GROUP, [LABEL])
    assert [one["hstar"] for one in judged["candidates"]] == awkward.to_frame()["hstar"].tolist()
    assert (refused["status"], refused["n_outliers"], refused["mean"]) == ("not assessed", None, None)


def test_json_takes_any_label():
    index = pd.MultiIndex.from_arrays([pd.date_range("2020", periods=15), [np.nan] * 15])
    report = hb.analyze(pd.Series(MASS, index=index, dtype="float32"), compare=False)
    (only,) = json.loads(render(report, "json"), parse_constant=pytest.fail)["data_sets"]
    assert only["outliers"] == [["2020-01-09T00:00:00", None]] and only["candidates"][0]["value"] == 14.9


def test_html_is_self_contained_and_keeps_labels(awkward):
    shown = Page(render(awkward, "html").decode())
    assert all(part in shown.text for part in (LABEL, GROUP, COLUMN, "too few values"))
    assert len(shown.all("script")) == 3 and not shown.all("b") and "could not be drawn" not in shown.text
    addresses = [attrs[name] for _, attrs in shown.tags for name in ("src", "href") if name in attrs]
    assert len(shown.all("img")) == 5 and all(address.startswith("data:") for address in addresses)
    plot = ElementTree.fromstring(base64.b64decode(shown.all("img")[0]["src"].partition(",")[2]))
    assert LABEL in "".join(plot.itertext())


def test_html_of_many_groups_is_bounded_and_says_so(monkeypatch):
    for name, value in {"_ALL_PLOTS": 0, "_SOME_PLOTS": 1, "_DETAILS": 4, "_ROWS": 20}.items():
        monkeypatch.setattr(page, name, value)
    x = np.tile(with_planted(15), (30, 1))
    x[17, 0] = 30
    table = pd.DataFrame({"g": np.repeat(np.arange(30), 15), "x": x.ravel()})
    # The level that this leaves is finer than the clean groups' simulation would accept as a rule.
    shown = Page(
        render(hb.analyze(table, by="g", compare=False, fdr=0.05, simulations=1000), "html").decode()
    )
    assert [len(shown.all(tag)) for tag in ("details", "svg", "img")] == [20, 4, 2]
    assert (shown.all("details")[0]["data-index"], shown.all("details")[0]["class"]) == ("17", "flagged")
    assert "the 20 most notable of 30 data sets" in shown.text


def test_strip_places_values_along_the_line():
    ordinary, flagged = figures.strip(np.array([0.0, 1.0, 1.0, 4.0]), np.arange(4) == 3)
    assert re.findall(r"M(\d+)", ordinary) == ["6", "53"] and re.findall(r"M(\d+)", flagged) == ["194"]


def test_save_follows_the_suffix_and_spares_the_input(tmp_path):
    source = tmp_path / "data.csv"
    source.write_text("\n".join(["mass", *map(str, MASS)]))
    report = hb.analyze(hb.read_table(source), compare=False)
    for name, start in {
        "r.MD": "# Outliers in data.csv",
        "r.json": "{",
        "r.csv": "column,",
        "r.txt": "1 ",
    }.items():
        report.save(tmp_path / name)
        assert (tmp_path / name).read_text().startswith(start)
    with pytest.raises(hb.DataError, match="over the input"):
        report.save(source)
    with pytest.raises(ValueError, match="cannot tell a format"):
        report.save(tmp_path / "r.pdf")
    assert source.read_text().startswith("mass") and len(list(tmp_path.iterdir())) == 5


@pytest.mark.parametrize(
    ("values", "most", "expected", "wrong"),
    [
        (
            [-5.5, -1.4, -1, -0.9, -0.8, -0.7, -0.6, -0.1, 0, 0.2, 0.9, 0.9, 1, 1.3, 1.5],
            3,
            "can miss a lone outlier",
            "borderline",
        ),
        ([-20.1, -0.9, -0.5, 0.4, 0.5, 1.4, 2.3, 21.4], 1, "This may be masking: the nested", "cluster"),
        (
            [-6.4, -0.3, -0.3, 0, 0.2, 0.2, 0.8, 21],
            None,
            "It looks for 1 outlier at most",
            "different values aside",
        ),
        (
            [-19.9, -4.1, -1.5, -0.5, -0.2, -0.1, 0, 0.1, 0.4, 0.5, 0.5, 0.7, 0.9, 19.7, 21.6],
            None,
            "joint model does not flag -4.1. The methods set different values aside",
            "form a cluster",
        ),
    ],
    ids=["lone", "both ends", "one step", "far apart"],
)
def test_an_explanation_fits_the_data(values, most, expected, wrong):
    said = words(hb.analyze(values, max_outliers=most))
    assert expected in said
    assert wrong not in said


def test_shifts_are_shown_only_where_the_data_fit():
    skewed = np.append(stats.lognorm(1).ppf((np.arange(60) + 0.5) / 60), 500)
    assert "How far out" in words(hb.analyze(with_planted(15, 9), compare=False))
    assert "How far out" not in words(hb.analyze(skewed, compare=False))
