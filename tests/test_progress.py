import io
import sys
import threading

import pytest

import hstar_bayes as hb
from hstar_bayes import _progress
from hstar_bayes._parallel import run_tasks
from hstar_bayes._progress import progress
from hstar_bayes.cli import main


class Screen(io.StringIO):
    def __init__(self):
        super().__init__()
        self.changed = threading.Condition()

    def isatty(self):
        return True

    def write(self, text):
        with self.changed:
            super().write(text)
            self.changed.notify_all()

    def shows(self, words):
        with self.changed:
            return self.changed.wait_for(lambda: words in self.getvalue(), timeout=30)


@pytest.fixture
def watch(monkeypatch):
    def start(delay):
        monkeypatch.setattr(_progress, "DELAY_SECONDS", delay)
        monkeypatch.setattr(_progress, "_REFRESH_SECONDS", 0.001)
        monkeypatch.setattr(sys, "stderr", screen := Screen())
        return screen

    return start


def test_one_long_step_is_shown_with_the_count_inside_it_and_then_wiped(watch):
    screen = watch(0)
    with progress("Assessing"):
        assert screen.shows("s: Assessing\r")
        with progress("Simulating", 40) as advance:
            advance()
            assert screen.shows("Assessing. Simulating (1 of 40)")
    assert "\x1b" not in screen.getvalue()
    assert screen.getvalue().split("\r")[-2].isspace()


def test_short_work_and_an_error_leave_nothing_behind(watch):
    screen, threads = watch(60), threading.active_count()
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(lambda x: list(run_tasks(divmod, [(1, x)])), [(2,), (1,), (0,)]))
    assert (screen.getvalue(), threading.active_count(), _progress._line) == ("", threads, None)


def test_ctrl_c_as_the_line_starts_leaves_none_running(watch, monkeypatch):
    def interrupted(line):
        lines.append(line)
        threading.Thread.start(line)
        raise KeyboardInterrupt

    lines = []
    watch(60)
    monkeypatch.setattr(_progress._Line, "start", interrupted)
    with pytest.raises(KeyboardInterrupt), progress("Assessing"):
        pass
    assert _progress._line is None and not lines[0].is_alive()


def test_a_worker_process_draws_no_line_over_its_parents(watch, monkeypatch):
    watch(0)
    monkeypatch.setattr("multiprocessing.parent_process", object)
    with progress("Assessing"):
        assert _progress._line is None


def test_a_pipe_gets_no_progress(capsys):
    with progress("Assessing"):
        assert _progress._line is None
    assert capsys.readouterr().err == ""


class WriteOnly:
    def write(self, text):
        return len(text)


def closed():
    (stream := io.StringIO()).close()
    return stream


@pytest.mark.parametrize("stream", [WriteOnly(), closed(), None])
def test_any_stand_in_for_standard_error_will_do(stream, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stderr", stream)
    x = [4.9, 5.1, 5.0, 4.8, 5.3, 5.2, 9.0]
    assert hb.posterior_outlier_probability(x).decide().outliers == [6]
    (source := tmp_path / "x.csv").write_text("x\n" + "\n".join(map(str, x)))
    assert main(["analyze", str(source), "--no-compare"]) == 0
