"""The corrected file is the input with nothing but the decided cells changed."""

import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font

import hstar_bayes as hb
from hstar_bayes.cli import main

pytestmark = pytest.mark.filterwarnings("error::hstar_bayes.ReliabilityWarning")
HEADER = "position,column,value,decision,new_value,reason\n"


def apply(source, *lines, suffix=None, **reading):
    out = source.with_name(f"out{suffix or source.suffix}")
    hb.apply_decisions(hb.read_table(source, **reading), io.StringIO(HEADER + "\n".join(lines)), path=out)
    return out


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_keeps_every_other_byte(tmp_path, encoding, end):
    before = 'Wägung\nid;note;mass\n007;"two\nlines; ""here""";10,20\n\n'
    before += "008;=A1; 105,0 \n009;;-999\n010;x;9,90\n011;y;9,8\n# end"
    after = before.replace(" 105,0 ", " 10,50 ").replace(";10,20", ";").replace("010;x;9,90\n", "")
    (source := tmp_path / "in.txt").write_bytes(before.replace("\n", end).encode(encoding))
    out = apply(
        source, "0,mass,10.2,remove,,", "1,mass,105,correct,10.50,", "3,,010 | 9.9,remove,,", missing=-999
    )
    assert out.read_bytes() == after.replace("\n", end).encode(encoding)


@pytest.mark.parametrize(
    ("before", "line", "after"),
    [
        ("x\n1.5\n25\n1.7", "1,x,25,remove,,", "x\n1.5\nNA\n1.7"),
        ("1.5\n25\n1.7\n", "0,value,1.5,correct,2,", "2\n25\n1.7\n"),
        ("a  x\np   1.5\nq  25\n", "1,x,25,remove,,", "a  x\np   1.5\nq  NA\n"),
        ("a\tx\ty\np\t\t1.5\nq\t2\t25\n", "0,y,1.5,correct,1e-3,", "a\tx\ty\np\t\t0.001\nq\t2\t25\n"),
        ("a,x\np,12%\nq,130%\n", "1,x,130,correct,13,", "a,x\np,12%\nq,13%\n"),
        ('a,x\np,"1,5"\nq,25\n', "1,x,25,correct,2.5,", 'a,x\np,"1,5"\nq,"2,5"\n'),
        ('"x"\t"y"\n"1"\t1.5\t2\n"2"\t25\t3\n', "1,x,25,remove,,", '"x"\t"y"\n"1"\t1.5\t2\n"2"\t\t3\n'),
        ("sep=;\na;x\np;1.5\nq;25\n", "1,a,q,correct,r;s,", 'sep=;\na;x\np;1.5\n"r;s";25\n'),
        ("n;x\n3;1,5\n40;2,5\n", "1,n,40,correct,4.25,", "n;x\n3;1,5\n4,25;2,5\n"),
        ("a,x\np,<0.5\nq,25\n", "1,x,25,correct,2.5,", "a,x\np,<0.5\nq,2.5\n"),
    ],
)
def test_a_new_cell_is_typed_like_its_column(tmp_path, before, line, after):
    (source := tmp_path / "in.csv").write_text(before)
    assert apply(source, line, nondetects="<" in before).read_text() == after


def workbook(path, linked):
    """A titled table away from the corner, on a second sheet. If `linked`, formulas and a chart use it."""
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me"
    sheet = book.create_sheet("Day's data")
    sheet["B1"] = "Weighings"
    for row, cells in enumerate(
        [("id", "mass"), ("a", 1.5), ("b", 25), ("c", 1.7), ("d", 1.6), ("e", -9)], 3
    ):
        sheet.cell(row, 2, cells[0]), sheet.cell(row, 3, cells[1])
    sheet["C5"].font, sheet["C5"].number_format, sheet["C8"].font = Font(bold=True), "0.00", Font(italic=True)
    if linked:
        book.active["A2"] = "=CONCATENATE('Day''s data'!C7)"
        chart = BarChart()
        chart.add_data(Reference(sheet, 3, 4, 3, 8))
        book.active.add_chart(chart, "C3")
    book.save(path)
    return path


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


LINES = "1,mass,25,correct,2.5,", "2,,c | 1.7,remove,,", "4,mass,-9,remove,,", "3,id,d,correct,=d&<e>,"


def test_a_workbook_keeps_its_other_parts_and_its_formats(tmp_path):
    source = workbook(tmp_path / "in.xlsx", linked=False)
    out = apply(source, *LINES, sheet=2)
    old, new = members(source), members(out)
    assert [name for name in old if old[name] != new[name]] == ["xl/worksheets/sheet2.xml"]
    sheet = openpyxl.load_workbook(out)["Day's data"]
    rows = list(sheet.iter_rows(min_row=4, max_row=8, min_col=2, values_only=True))
    assert rows == [("a", 1.5), ("b", 2.5), ("=d&<e>", 1.6), ("e", None), (None, None)]
    assert sheet["C5"].font.b and sheet["C5"].number_format == "0.00" and sheet["C7"].font.i
    assert sheet["B1"].value == "Weighings" and sheet["B6"].data_type == "s"


def test_rows_do_not_move_under_formulas_and_charts(tmp_path):
    source = workbook(tmp_path / "in.xlsx", linked=True)
    with pytest.warns(hb.ReliabilityWarning, match="stayed in place, emptied.*results from before"):
        out = apply(source, *LINES, sheet=2)
    assert members(out)["xl/charts/chart1.xml"] == members(source)["xl/charts/chart1.xml"]
    book = openpyxl.load_workbook(out)
    assert [cell.value for cell in book["Day's data"]["C"][3:]] == [1.5, 2.5, None, 1.6, None]
    assert book.calculation.fullCalcOnLoad


def test_merged_labels_and_margin_notes_survive_the_removal_of_a_row(tmp_path):
    book = openpyxl.Workbook()
    rows = [
        ("a", 1.5, None, "late"),
        (None, 1.6),
        (None, 1.7),
        ("b", 2.5),
        (None, 2.6),
        ("c", 3.5),
        ("d", 3.6),
    ]
    for row in [("Title",), (), ("group", "mass"), *rows]:
        book.active.append(row)
    for cells in ("A1:B1", "A4:A6", "A7:A8"):
        book.active.merge_cells(cells)
    book.save(source := tmp_path / "in.xlsx")
    with pytest.warns(hb.ReliabilityWarning, match="beyond an empty column.*stayed in place"):
        sheet = openpyxl.load_workbook(apply(source, "0,,,remove,,")).active
    assert [cell.value for cell in sheet[4]] == ["a", None, None, None] and sheet["A1"].value == "Title"
    sheet = openpyxl.load_workbook(apply(source, "5,,c | 3.5,remove,,")).active
    assert sheet["A9"].value == "d" and len(sheet.merged_cells.ranges) == 3


def with_filled_formula(path, kind):
    """Excel stores a formula that was filled down in its first cell alone, and lists each in a chain."""
    book = openpyxl.Workbook()
    for row in [("x", "twice"), (1.5, 3), (2.5, 5), (1.25, 2.5)]:
        book.active.append(row)
    book.save(path)
    parts, name = members(path), "xl/worksheets/sheet1.xml"
    copy = '<f t="shared" si="0"/>' if kind == "shared" else ""
    for cell, formula in (("B2", f'<f t="{kind}" ref="B2:B4" si="0">A2*2</f>'), ("B3", copy), ("B4", copy)):
        parts[name] = re.sub(f'(<c r="{cell}"[^>]*>)'.encode(), rb"\1" + formula.encode(), parts[name])
    parts["xl/calcChain.xml"] = b'<calcChain><c r="B2" i="1"/></calcChain>'
    entry = b'<Override PartName="/xl/calcChain.xml" ContentType="x"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", entry)
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in parts.items():
            archive.writestr(member, content)
    return path


def test_the_copies_of_a_formula_outlive_its_first_cell(tmp_path):
    with pytest.warns(hb.ReliabilityWarning, match="formula in B2.*results from before"):
        out = apply(with_filled_formula(tmp_path / "in.xlsx", "shared"), "0,twice,3,remove,,")
    assert [cell.value for cell in openpyxl.load_workbook(out).active["B"]] == [
        "twice",
        None,
        "=A3*2",
        "=A4*2",
    ]
    assert not any(b"calcChain" in name.encode() + content for name, content in members(out).items())


def test_a_file_that_cannot_be_edited_is_written_afresh_and_says_so(tmp_path):
    with pytest.warns(hb.ReliabilityWarning, match="written afresh.*formulas"):
        out = apply(with_filled_formula(tmp_path / "in.xlsx", "array"), "0,twice,3,correct,4,")
    assert pd.read_excel(out, engine="openpyxl")["twice"].tolist() == [4, 5, 2.5]


def test_a_table_that_changed_after_reading_is_written_as_it_is_now(tmp_path):
    (source := tmp_path / "in.csv").write_text("a,x\np,1.50\nq,25\nr,1.70\n")
    table, decisions = hb.read_table(source).sort_values("x"), io.StringIO(HEADER + "2,x,25,correct,2.5,")
    with pytest.warns(hb.ReliabilityWarning, match="written afresh"):
        hb.apply_decisions(table, decisions, path=tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "a,x\np,1.50\nr,1.70\nq,2.5\n"


def test_another_format_names_what_it_leaves_out(tmp_path):
    with pytest.warns(hb.ReliabilityWarning, match="Left out 1 other sheet"):
        out = apply(workbook(tmp_path / "in.xlsx", linked=False), *LINES[:3], suffix=".csv", sheet=2)
    assert out.read_text() == "id,mass\na,1.5\nb,2.5\nd,1.6\ne,\n"


def test_the_command_writes_a_log_that_repeats_it_and_spares_its_inputs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text(before := "Title\nid,=x\np,1.5\nq,25\nr,1.7\n")
    (tmp_path / "d.csv").write_text(HEADER + "1,=x,25,correct,2.5,@home\x1b[31m\n0,=x,1.5,remove,,\n")
    assert main(["apply", "in.csv", "d.csv", "-o", "a.csv"]) == 0
    out, err = capsys.readouterr()
    assert out.startswith("Corrected 1 value and set 1 value to missing.") and "\x1b" not in out
    assert "No reason is given for 1 change" in err
    assert (tmp_path / "a-log.csv").read_text().splitlines()[2].startswith("1,4,'=x,25,correct,2.5,'@home")
    assert (tmp_path / "a-methods.txt").read_text().startswith("We reviewed 2 values in a table of 3 rows.")
    assert main(["apply", "in.csv", "a-log.csv", "-o", "b.csv"]) == 0
    assert (tmp_path / "b.csv").read_text() == "Title\nid,=x\np,\nq,2.5\nr,1.7\n"

    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    refused = [
        "in.csv d.csv -o in.csv",
        "in.csv d.csv -o d.csv",
        "in.csv a-log.csv -o a.tsv",
        "a.csv d.csv -o c.csv",
    ]
    assert [main(["apply", *words.split()]) for words in refused] == [2] * 4
    assert files == {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert (tmp_path / "in.csv").read_text() == before
