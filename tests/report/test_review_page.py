"""The review page in a real browser, from a workbook to the corrected workbook."""

import csv
import os
import shlex
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hstar_bayes as hb
from hstar_bayes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")
HEADER = "position,column,value,decision,new_value,reason\n"


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        give_up = pytest.fail if os.environ.get("HSTAR_BAYES_NEED_BROWSER") else pytest.skip
        give_up("the review page was not tested in a browser, because chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, tmp_path, monkeypatch):
    """Open a page in a fresh, offline profile. It must raise no error and ask for nothing."""
    monkeypatch.chdir(tmp_path)
    faults, contexts = [], []

    def visit(name="review.html", width=1366):
        contexts.append(browser.new_context(offline=True, viewport={"width": width, "height": 768}))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: faults.append(message.text))
        page.on(
            "request", lambda one: one.url.startswith(("file:", "data:", "blob:")) or faults.append(one.url)
        )
        page.goto((tmp_path / name).as_uri())
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not faults


def people(n=80):
    rng = np.random.default_rng(4)
    height = rng.normal(170, 8, n)
    columns = {
        "height": height,
        "weight": 0.9 * height - 85 + rng.normal(0, 5, n),
        "glucose": rng.normal(5.3, 0.5, n),
    }
    return pd.DataFrame({"patient": [f"P{at}" for at in range(n)], **columns}).round(1)


def save(page, path="decisions.csv"):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path)
    with open(path, encoding="utf-8-sig", newline="") as stream:  # noqa: PTH123
        return list(csv.DictReader(stream))


def load(page, text):
    page.evaluate("document.getElementById('message').hidden = true")
    page.set_input_files("#file", {"name": "d.csv", "mimeType": "text/csv", "buffer": text.encode()})
    page.wait_for_selector("#message")
    return page.inner_text("#message")


def assert_effect(page, values):
    """The mean and SD that the page ends on are those of `values`, to the digits that it shows."""
    shown = [
        cell.split(" → ")[-1] for cell in page.locator("#effect tr").nth(1).locator("td").all_inner_texts()
    ]
    decimals = len(shown[2].partition(".")[2])
    assert shown[1:] == [
        f"{values.mean():.{decimals}f}",
        f"{values.std():.{decimals}f}",
        f"{values.count():,}",
    ]


def test_from_a_workbook_with_three_slips_to_a_corrected_one(visit, tmp_path):
    table = people()
    slipped = table.copy()
    slipped.loc[11, "weight"] *= 10
    slipped.loc[36, "glucose"] *= -1
    slipped.loc[62, "height"] = 0
    with pd.ExcelWriter("clinic.xlsx") as book:
        pd.DataFrame({"note": ["Scale serviced"]}).to_excel(book, sheet_name="Notes", index=False)
        slipped.to_excel(book, sheet_name="Visits", startrow=2, index=False)
    assert main(["screen", "clinic.xlsx", "--sheet", "Visits", "-o", "review.html"]) == 0
    page = visit()
    assert page.inner_text("#progress") == "0 of 3 flags decided"
    assert "holds the whole table: 80 rows and 4 columns" in page.inner_text("#review")

    page.click("#flags >> text=weight")
    assert "row 15 (patient P11)" in page.inner_text("#chosen") and "decimal slip" in page.inner_text(
        "#facts"
    )
    assert page.inner_text("#cell-11-2").startswith("!") and page.locator("#plot > svg .own").count() == 1
    assert_effect(page, slipped["weight"])
    page.click("#correct")
    page.click("#reasons >> text=entry error")
    assert_effect(page, table["weight"])
    assert "→" in page.inner_text("#cell-11-2")
    page.click("#flags >> text=glucose")
    page.fill("#new-value", str(table["glucose"][36]).replace(".", ","))
    page.fill("#reason", "lab slip")
    page.click("#flags >> text=height")
    page.click("#remove")
    page.fill("#reason", "not measured")
    for typed in ("", "1,234", "0.0"):  # none of these can stand, and none undoes the decision
        page.fill("#new-value", typed)
        page.click("#correct")
        assert page.is_visible("#problem") and page.inner_text("#progress") == "3 of 3 flags decided"
    assert_effect(page, table["height"].drop(62))

    page.reload()
    assert page.inner_text("#progress") == "3 of 3 flags decided"
    assert [row["line"] for row in save(page, "clinic-decisions.csv")] == ["15", "40", "66"]
    assert main(shlex.split(page.inner_text("#review pre"))[1:]) == 0
    table.loc[62, "height"] = np.nan
    pd.testing.assert_frame_equal(
        pd.read_excel("clinic-corrected.xlsx", "Visits", header=2, engine="openpyxl"), table
    )
    assert openpyxl.load_workbook("clinic-corrected.xlsx")["Notes"]["A2"].value == "Scale serviced"
    assert pd.read_csv("clinic-corrected-log.csv")["reason"].tolist() == [
        "entry error",
        "lab slip",
        "not measured",
    ]

    colleague = visit()
    assert colleague.inner_text("#progress") == "0 of 3 flags decided"
    assert load(colleague, (tmp_path / "clinic-decisions.csv").read_text()) == "Loaded 3 decisions."
    assert save(colleague) == save(page)


def test_an_analysis_is_reviewed_by_keyboard_alone(visit):
    table = hb.load_dataset("newcomb").assign(name="Private")
    hb.analyze(table, compare=False).save("review.html")
    page = visit()
    assert "Private" not in page.content() and "1 of its 2 columns" in page.inner_text("#review")
    page.keyboard.type("rcracked mirror\nc2x\n")
    assert page.is_visible("#problem") and page.inner_text("#progress") == "1 of 2 flags decided"
    page.keyboard.press("Backspace")
    page.keyboard.type("0\nunreadable\n")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    corrected = hb.apply_decisions(table, download.value.path())
    assert corrected["time"].count() == 65 and corrected["time"][54] == 20
    assert [one["reason"] for one in corrected.attrs["log"]] == ["cracked mirror", "unreadable"]

    page.focus("#sheet")
    for key in ("u", "ArrowDown", "ArrowLeft", "r"):
        page.keyboard.press(key)
    assert_effect(page, table["time"].drop([2, 55]))
    save(page)
    assert 55 not in hb.apply_decisions(table, "decisions.csv").index
    with pytest.raises(hb.DataError, match="no longer holds"):
        hb.apply_decisions(table.assign(time=table["time"].mask(table.index == 55, 99)), "decisions.csv")


def test_users_text_stays_text(visit):
    name, label = '=cmd|"x";+1 </script><img src=x onerror=alert(1)>', "@SUM(1)<!--<script>"
    table = people().rename(columns={"weight": name}).replace({"patient": {"P11": label}})
    table.loc[11, name] *= 10
    hb.screen(table, id="patient").save("review.html")
    page = visit()
    assert name in page.inner_text("#chosen") and label in page.inner_text("#chosen")
    page.click("#remove")
    page.fill("#reason", reason := '-2+3, "né" <b>x</b>')
    page.click("#cell-11-row")
    page.click("#keep")
    assert page.locator("img, #review script, #sheet b").count() == 0
    rows = save(page)
    assert not any(
        part.startswith(tuple("=+-@")) for row in rows for cell in row.values() for part in cell.split(";")
    )
    log = hb.apply_decisions(table, "decisions.csv").attrs["log"]
    assert [(one["column"], one["reason"]) for one in log] == [("", ""), (name, reason)]
    other = visit()
    other.set_input_files("#file", "decisions.csv")
    other.wait_for_selector("#message")
    assert other.input_value("#reason") == reason


def test_a_file_for_another_table_loads_nothing(visit):
    table = people()
    hb.screen(table).save("review.html")
    page, good = visit(), f"0,height,{table['height'][0]},remove,,\n"
    bad = [
        "1,height,5,remove,,",
        "80,height,5,keep,,",
        "1,age,5,keep,,",
        "1,,P2 | 1 | 2,remove,,",
        "1,,,drop,,",
        good,
    ]
    for text in ("a,b\n1,2\n", *(HEADER + good + line for line in bad)):
        assert load(page, text).startswith("Nothing was loaded"), text
        assert page.inner_text("#progress") == "No flags to decide"
    european = (HEADER + good).replace(",", ";").replace(".", ",")
    assert load(page, european) == "Loaded 1 decision."


def test_a_long_table_holds_the_rows_near_its_flags_and_the_means_of_all(visit):
    table = people(30_000)
    table.loc[20_000, "weight"] = 7e12
    hb.screen(table).save("review.html")
    page = visit()
    assert "of the table's 30,000 rows (those near a flag)" in page.inner_text("#review")
    assert len(page.content()) < 200_000
    page.click("#flags >> text=P20000")
    assert page.is_visible("#cell-19998-2") and page.locator("#cell-19997-2").count() == 0
    page.click("#remove")
    assert_effect(page, table["weight"].drop(20_000))
    assert "does not hold the cells of 1" in load(page, f"{HEADER}777,height,{table['height'][777]},keep,,")
    assert [row["position"] for row in save(page)] == ["777", "20000"]


def test_a_group_is_decided_at_once_and_a_phone_shows_it_all(visit, request):
    table = hb.read_table(request.path.parents[1] / "screening" / "cases" / "interlab_biased_lab.csv")
    found = hb.screen(table)
    found.save("review.html")
    page = visit(width=360)
    page.click("#flags >> text=/\\d+ rows/")
    page.click("#remove")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    save(page)
    page.click("#sheet th.remove")
    assert page.inner_text("#remove") == "Remove the row"
    gone = table.index.difference(hb.apply_decisions(table, "decisions.csv").index)
    assert gone.tolist() == sorted(found.rows["position"][found.rows["flagged"]]) and len(gone) > 1


def test_replicates_side_by_side_are_decided_in_their_own_cells(visit):
    rng = np.random.default_rng(6)
    table = pd.DataFrame(rng.normal(20, 3, (20, 1)) + rng.normal(0, 0.1, (20, 3)), columns=["a", "b", "c"])
    table.loc[7, "b"] += 4
    hb.analyze(table, across=["a", "b", "c"]).save("review.html")
    page = visit()
    assert "Expected" in page.inner_text("#facts")
    page.click("#remove")
    save(page)
    assert np.argwhere(hb.apply_decisions(table, "decisions.csv").isna().to_numpy()).tolist() == [[7, 1]]
