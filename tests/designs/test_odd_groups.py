import numpy as np
import pandas as pd
import pytest

from hstar_bayes.designs import find_design, odd_groups


def found(table, mask=None):
    design = find_design(table)
    return odd_groups(
        table, design, np.zeros((len(table), len(design.columns)), bool) if mask is None else mask
    )


@pytest.fixture
def biased(made):
    table = made.laboratories()
    table.loc[table["lab"] == "L05", "y"] /= 2.2
    return table


def test_a_biased_laboratory_is_named(biased):
    (group,) = found(biased)
    assert (group.column, group.name, group.rows.tolist(), group.measure) == ("lab", "L05", [15, 16, 17], "y")
    assert group.adjusted_p < 0.05 and group.probability > 0.5
    assert (group.level, group.others) == pytest.approx((4.7, 10), abs=0.3)


def test_laboratories_that_are_alike_are_seldom_named(made):
    assert sum(bool(found(made.laboratories(seed))) for seed in range(40)) <= 2


@pytest.mark.parametrize("name", ["treatment", "species", "sample"])
def test_groups_that_are_meant_to_differ_are_not_compared(name, biased):
    assert found(biased.rename(columns={"lab": name})) == []


def test_masked_cells_are_ignored(biased):
    table = biased
    assert found(table, (table[["lab"]] == "L05").to_numpy()) == []


def test_a_factor_that_all_groups_share_is_allowed_for(biased):
    table = pd.concat([biased.assign(material="low"), biased.assign(material="high", y=lambda t: 4 * t["y"])])
    table = table[(table["lab"] != "L01") | (table["material"] == "high")]
    assert [group.name for group in found(table)] == ["L05"]


def test_the_p_value_allows_for_every_column_tried(made, biased):
    table = biased
    one, two = found(table)[0], found(table.assign(z=made.noise(36, 1)))[0]
    assert two.adjusted_p == pytest.approx(1 - (1 - one.adjusted_p) ** 2)
