"""An option that is given twice never wins in silence."""

import pytest

POWER = ("power", "--n", 30, "--effect-size", 4)


def test_the_last_value_holds_and_is_named(hstar):
    out, err = hstar(*POWER, "--alpha", 0.01, "--alpha=0.1")
    assert err == "Note: --alpha was given 2 times; the last, --alpha 0.1, holds.\n"
    assert (out, "") == hstar(*POWER, "--alpha", 0.1)


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ("--pi-prior 1 2 --pi-prior 0.5 0.5", "the last, --pi-prior 0.5 0.5, holds"),
        ("-o - --output -", "the last, --output -, holds"),
        ("--compare --no-compare", "the last, --no-compare, holds"),
        ("--missing -1 --missing -2 --no-compare --no-compare", None),
    ],
)
def test_every_kind_of_option(hstar, tmp_path, options, note):
    (source := tmp_path / "x.csv").write_text("x\n4.9\n5.1\n5.0\n4.8\n5.3\n5.2\n")
    _, err = hstar("analyze", source, *options.split())
    assert note in err if note else "holds" not in err
