"""Nothing that happens to the cache may change an answer."""

import errno
import os
import subprocess
import sys
from dataclasses import astuple
from functools import partial

import numpy as np
import pytest

import hstar_bayes as hb
from hstar_bayes import _cache
from hstar_bayes.distributions import steps
from hstar_bayes.distributions.family import NORMAL
from hstar_bayes.models.joint.prior import JointPrior
from hstar_bayes.models.nested.prior import NestedPrior

KINDS = ("bars", "curves", "joint", "rates")
SLOW = pytest.mark.slow


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("HSTAR_BAYES_CACHE_MB")
    monkeypatch.setattr(_cache, "COSTLY_SECONDS", 0)
    monkeypatch.setattr(_cache, "_memory", type(_cache._memory)())
    monkeypatch.setattr(_cache, "_memory_used", 0)
    return tmp_path / "hstar_bayes"


def answer(n=6):
    _cache.clear_memory()
    return float(hb.null_distribution(n, family="expon", draws=2000).sf(2.5))


calls = []


@_cache.cached
def counted(size):
    calls.append(size)
    return {"values": np.arange(float(size))}


def test_work_is_reused_from_memory_and_from_disk(folder):
    calls.clear()
    assert counted(5) is counted(5)
    _cache.clear_memory()
    assert counted(5)["values"].tolist() == [0, 1, 2, 3, 4]
    assert calls == [5]


def test_other_code_does_not_meet_old_entries(folder, monkeypatch):
    calls.clear()
    counted(5)
    _cache.clear_memory()
    monkeypatch.setattr(_cache, "_fingerprint", lambda: b"a later release")
    counted(5)
    assert calls == [5, 5]


def test_damage_anywhere_in_a_file_is_repaired(folder):
    expected = answer()
    (path,) = folder.iterdir()
    good = path.read_bytes()
    places = [*range(0, 400, 23), len(good) // 2, *range(len(good) - 300, len(good), 17)]
    flipped = [good[:i] + bytes([good[i] ^ 0x55]) + good[i + 1 :] for i in places]
    for damaged in (b"", b"not an archive", good[: len(good) // 2], *flipped):
        path.write_bytes(damaged)
        assert answer() == expected


def test_another_entrys_file_is_not_trusted(folder):
    expected = answer()
    (path,) = folder.iterdir()
    answer(9)
    (other,) = set(folder.iterdir()) - {path}
    other.replace(path)
    assert answer() == expected


def test_a_pickle_is_never_loaded(folder):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(folder / "sprung"),)

    expected = answer()
    (path,) = folder.iterdir()
    np.savez(path, counts=np.array([Trap()], dtype=object))
    assert answer() == expected
    assert not (folder / "sprung").exists()


def test_a_folder_that_cannot_be_written(folder, monkeypatch):
    expected = answer()
    # Permissions do not stop root, but a file in the folder's place stops everyone.
    (folder / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "file"))
    assert answer() == expected


def test_the_off_switch(folder, monkeypatch):
    monkeypatch.setenv("HSTAR_BAYES_CACHE_MB", "0")
    answer()
    assert not folder.exists()
    monkeypatch.setenv("HSTAR_BAYES_CACHE_MB", "lots")
    with pytest.raises(ValueError, match="HSTAR_BAYES_CACHE_MB"):
        answer()


def test_the_size_limit_also_clears_what_a_killed_writer_left(folder, monkeypatch):
    monkeypatch.setenv("HSTAR_BAYES_CACHE_MB", "0.2")
    folder.mkdir()
    (folder / "sim-killed.part").write_bytes(b"PK" * 40_000)
    (folder / "notes.txt").write_text("not ours")
    for size in range(8000, 8006):
        counted(size)
    assert 0 < sum(path.stat().st_size for path in folder.glob("sim-*")) <= 0.2 * 2**20
    assert not (folder / "sim-killed.part").exists()
    assert (folder / "notes.txt").exists()


def test_memory_is_bounded(folder, monkeypatch):
    monkeypatch.setattr(_cache, "MEMORY_BYTES", 20_000)
    for size in range(1000, 1010):
        counted(size)
    assert len(_cache._memory) == 2


@pytest.mark.slow
def test_two_processes_at_once(folder):
    script = (
        "import hstar_bayes as hb; hb._cache.COSTLY_SECONDS = 0\n"
        "print([float(hb.null_distribution(n, family='expon', draws=2000).sf(2.5)) for n in range(5, 25)])"
    )
    runs = [
        subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) for _ in range(2)
    ]
    printed = {run.communicate()[0].strip() for run in runs}
    assert printed == {str([answer(n) for n in range(5, 25)])}
    assert len(list(folder.iterdir())) == 20


@pytest.fixture
def asked(monkeypatch):
    """The means to simulate each entry that is asked of the package, by key. None may be missing."""
    found, stored_or = {}, _cache._shipped_or

    def record(key, simulate):
        found[key] = simulate
        return stored_or(key, lambda: pytest.fail(f"not shipped: {key}; run benchmarks/ship_simulations.py"))

    monkeypatch.setattr(_cache, "_shipped_or", record)
    _cache.clear_memory()
    return found


def analyse(n, **options):
    x = np.append(np.random.default_rng(n).normal(size=n - 1), 9.0)
    post = hb.posterior_outlier_probability(x, **options)
    return post.candidates, post.decide(hb.Threshold()).false_alarm_rate


@pytest.mark.parametrize("n", [4, 9, 12, 30, 66, 1000])
def test_a_default_analysis_finds_all_that_it_needs_shipped(n, asked):
    analyse(n)
    analyse(n, model="joint")
    assert {key.split()[0] for key in asked} == set(KINDS)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [9, pytest.param(16, marks=SLOW), pytest.param(512, marks=SLOW)])
def test_what_ships_is_what_the_code_simulates(kind, n, asked):
    analyse(n)
    analyse(n, model="joint")
    key = next(key for key in asked if key.startswith(kind))
    fresh, shipped = asked[key](), _cache._shipped_or(key, None)
    assert fresh.keys() == shipped.keys()
    for name in fresh:  # the seeds are the same, and the file keeps single precision
        np.testing.assert_allclose(shipped[name], fresh[name], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    ("target", "changed", "model"),
    [
        ("distributions.steps.SHARES", steps.Shares(decay=1.4), "nested"),
        ("models.nested.prior.NestedPrior.of", lambda *_: NestedPrior(2, 5.0, (0.5, 0.5), 0.06), "nested"),
        ("models.joint.search.JointPrior", partial(JointPrior, gross_share=0.11), "joint"),
    ],
)
def test_a_changed_prior_or_share_meets_no_shipped_entry(target, changed, model, asked, monkeypatch):
    monkeypatch.setattr(f"hstar_bayes.{target}", changed)
    with pytest.raises(pytest.fail.Exception, match="not shipped"):
        analyse(12, model=model)
    _cache.clear_memory()


def test_an_entry_is_known_by_its_kind_version_and_terms_alone():
    def terms(n):
        return True, n, 2, 1, "both", 60_000, 0, astuple(steps.SHARES)

    def renamed(n):
        return {"simulated": np.ones(1)}

    assert "bars" in _cache.shipped("bars", 1, terms)(renamed)(np.int64(5))
    _cache.clear_memory()
    assert "simulated" in _cache.shipped("bars", 0, terms)(renamed)(5)


@pytest.mark.parametrize(
    "damage", [lambda b: b[:5000], lambda b: b"", lambda b: b[:9000] + b"x" * 9 + b[9009:]]
)
def test_damaged_shipped_simulations_are_made_again(damage, tmp_path, monkeypatch):
    expected = steps.bars(NORMAL.only, 5, 2, "both", 0, 0)
    (damaged := tmp_path / "simulations.npz").write_bytes(damage(_cache.SHIPPED.read_bytes()))
    monkeypatch.setattr(_cache, "SHIPPED", damaged)
    monkeypatch.setattr(_cache, "_shipped_entries", _cache._shipped_entries.__wrapped__)
    _cache.clear_memory()
    np.testing.assert_allclose(steps.bars(NORMAL.only, 5, 2, "both", 0, 0), expected, rtol=1e-5)


def test_compiled_code_that_cannot_be_stored_or_read_is_compiled_again(tmp_path, monkeypatch):
    from numba import config
    from numba.core.caching import IndexDataCacheFile

    from hstar_bayes.models.joint.kernel import _compiled

    def double(x):
        return 2 * x

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    assert _compiled(double)(2) == 4
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"damaged")
    assert _compiled(double)(3) == 6 and index.read_bytes() != b"damaged"
    monkeypatch.setattr(IndexDataCacheFile, "save", full)
    assert _compiled(double)(0.5) == 1
