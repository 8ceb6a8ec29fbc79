"""Writing whole files, and never over an input."""

import os
import stat
import sys

import pytest

from hstar_bayes.errors import DataError
from hstar_bayes.tables import write_whole

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links, pipes and permission bits")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.csv"
    path.write_bytes(b"old")
    return path


@posix
def test_permissions_are_ordinary_or_kept(old):
    new = old.with_name("n" * 250)
    write_whole(new, b"new", inputs=[old, None, old.with_name("gone")])
    assert (new.read_bytes(), new.stat().st_mode) == (b"new", old.stat().st_mode)
    old.chmod(0o600)
    write_whole(old, b"new")
    assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", 0o600)
    assert set(old.parent.iterdir()) == {old, new}


@posix
def test_never_over_an_input(old):
    soft, hard = old.with_name("soft"), old.with_name("hard")
    soft.symlink_to(old)
    hard.hardlink_to(old)
    for name in (old, soft, hard, f"{old.parent}/./old.csv"):
        with pytest.raises(DataError, match="over the input"):
            write_whole(name, b"new", inputs=[str(old)])
    assert old.read_bytes() == b"old"


@posix
def test_a_link_is_followed(old):
    link = old.with_name("link")
    link.symlink_to(old)
    write_whole(link, b"new")
    assert link.is_symlink()
    assert old.read_bytes() == b"new"


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), DataError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(old, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_whole(old, b"new")
    assert list(old.parent.iterdir()) == [old]
    assert old.read_bytes() == b"old"


def test_clear_errors(old):
    for path, message in (
        (old.parent, "a folder"),
        (old.parent / "no" / "x", "no folder"),
        (old / "x", "cannot"),
    ):
        with pytest.raises(DataError, match=message):
            write_whole(path, b"new")


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_whole(pipe, b"new")
        assert reader.read() == b"new"
    assert pipe.is_fifo()


@posix
def test_standard_output_is_added_to(capfd):
    print("first")
    write_whole("/dev/stdout", b"second")
    assert capfd.readouterr().out == "first\nsecond"
