"""Nothing that happens to the cache may change an answer."""

import errno
import os
import subprocess
import sys

import numpy as np
import pytest

import hstar_bayes as hb
from hstar_bayes import _cache
from hstar_bayes.distributions import steps
from hstar_bayes.distributions.family import NORMAL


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


@pytest.mark.parametrize("model", ["nested", "joint"])
def test_the_shipped_outcomes_of_clean_samples_are_what_the_code_simulates(model, monkeypatch):
    def rates():
        _cache.clear_memory()
        post = hb.posterior_outlier_probability([0.1, 0.4, -0.3, 0.9, -1.2, 0.2, -0.6, 1.1, 4.0], model=model)
        return [post.decide(rule).false_alarm_rate for rule in (hb.Threshold(0.9), hb.MostProbable())]

    keys, stored = [], _cache._shipped
    monkeypatch.setattr(_cache, "_shipped", lambda key: stored(key) and (keys.append(key) or stored(key)))
    shipped, marks = rates(), ("_of_normal_search(", "search._simulate(")
    assert any(marks[model == "joint"] in key for key in keys)
    monkeypatch.setattr(
        _cache, "_shipped", lambda key: None if marks[model == "joint"] in key else stored(key)
    )
    np.testing.assert_allclose(shipped, rates(), atol=0.01)


@pytest.mark.parametrize(
    "damage", [lambda b: b[:5000], lambda b: b"", lambda b: b[:9000] + b"x" * 9 + b[9009:]]
)
def test_damaged_shipped_simulations_are_made_again(damage, folder, tmp_path, monkeypatch):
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
