"""What a file says of its own values."""

from pathlib import Path

import numpy as np

import hstar_bayes as hb

CASES = Path(__file__).parents[1] / "tables" / "cases"


def test_99_among_other_readings_is_no_code(hstar):
    out, err = hstar("analyze", CASES / "fahrenheit_99.csv", "--no-compare")
    assert out.startswith("3 outliers") and "--missing" not in out + err


def test_the_subcolumns_of_prism_are_replicates(hstar, tmp_path):
    values = np.arange(10, 130, 10) + np.random.default_rng(2).uniform(-0.5, 0.5, (3, 12))
    values[2, 4] = 90
    x, *ys = (
        f"<Subcolumn>{''.join(f'<d>{value:.2f}</d>' for value in part)}</Subcolumn>"
        for part in (10.0 ** np.arange(12), *values)
    )
    (tmp_path / "x.pzfx").write_text(
        f'<GraphPadPrismFile><Table YFormat="replicates"><XColumn>{x}</XColumn>'
        f"<YColumn><Title>od</Title>{''.join(ys)}</YColumn></Table></GraphPadPrismFile>"
    )
    out, err = hstar("analyze", tmp_path / "x.pzfx", "--no-compare")
    assert out.startswith("1 outlier") and "against the replicates in its row" in err
    _, err = hstar("analyze", tmp_path / "x.pzfx", "--no-compare", "--family", "unknown")
    assert "To judge the subcolumns as replicates instead, give --replicates row." in err
    frame = hb.analyze(hb.read_table(tmp_path / "x.pzfx"), compare=False).to_frame()
    assert frame.loc[frame["flagged"], "label"].tolist() == ["row 5, subcolumn 3"]


def test_codes_in_a_factor_are_not_merged_as_numbers(hstar, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, (3, 6))
    rows = [
        f"{plot},{level + e:.2f}"
        for plot, level, row in zip(("1.1", "1.10", "1.2"), (5, 9, 7), noise, strict=True)
        for e in row
    ]
    (tmp_path / "x.csv").write_text("\n".join(["plot,y", *rows]))
    out = " ".join(hstar("analyze", tmp_path / "x.csv", "--column", "y", "--given", "C(plot)")[0].split())
    assert "a factor with 3 levels" in out and "1.1 and 1.10 are taken as two levels" in out
