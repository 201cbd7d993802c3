"""The console: python benchmarks/console.py [live] [cold]

`live` sets live view's rate in the window beside that of `spcam live --no-window`, in turns. `cold`
is the longest that the window is deaf, and that Stop takes, while nothing is compiled yet. It needs
a screen, such as `xvfb-run`'s.
"""

import os
import statistics
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtWidgets import QApplication

import spcam
from spcam.capture.opening import open_for, with_a_ball
from spcam.console import theme
from spcam.console.window import Window

TURNS, SETTLING, SECONDS = 15, 10, 4.0


def wait(condition):
    loop, timer = QEventLoop(), QTimer(interval=10)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    loop.exec()


def pause(seconds):
    end = time.perf_counter() + seconds
    wait(lambda: time.perf_counter() > end)


def opened(folder):
    window = Window(QSettings(str(Path(folder, "settings.ini")), QSettings.Format.IniFormat))
    window.session.choose_folder(Path(folder))
    window.go_to(window.capture)
    window.show()
    return window


def without_window(side, ratio):
    plan, times = spcam.Plan(side, ratio, design="auto"), []
    bench = open_for(plan, "typical", None, None, "camera")
    for _ in with_a_ball(spcam.live(plan, bench), bench):
        times.append(time.perf_counter())
        if len(times) > SETTLING and times[-1] > times[SETTLING] + SECONDS:
            break
    return (len(times) - 1 - SETTLING) / (times[-1] - times[SETTLING])


def in_window(window, side, ratio):
    page = window.capture
    page.plan.pixels.setCurrentText(str(side))
    page.plan.ratio.setValue(ratio)
    wait(page.plan.estimate.toPlainText)
    page.live_count = 0
    page.watch()

    def next_count(after):
        wait(lambda: page.live_count > after)
        return page.live_count, time.perf_counter()

    first, start = next_count(SETTLING)
    pause(SECONDS)
    last, end = next_count(page.live_count)
    window.stop()
    wait(lambda: not window.session.doing)
    return (last - first) / (end - start)


def live(folder):
    window = opened(folder)
    pause(5)
    print("| Side | Ratio | Without the window, a second | In it | Share | Its quartiles |")
    for side, ratio in ((64, 0.25), (128, 0.1)):
        turns = [
            (without_window(side, ratio), in_window(window, side, ratio)) for _ in range(TURNS)
        ]
        alone, shown = map(statistics.median, zip(*turns, strict=True))
        # The computer's own speed wanders by more than a tenth, so each turn is its own measure.
        low, share, high = statistics.quantiles(inside / outside for outside, inside in turns)
        rates = f"{alone:.1f} | {shown:.1f}"
        print(f"| {side} | {ratio} | {rates} | {share:.2f} | {low:.2f} to {high:.2f} |")
    window.close()


def cold(folder):
    os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "empty"))
    window, beats, pulse = opened(folder), [], QTimer(interval=10)
    pulse.timeout.connect(lambda: beats.append(time.perf_counter()))
    pause(0.5)
    pulse.start()
    window.capture.start()
    wait(lambda: "ompiling" in window.message.text())
    start = time.perf_counter()
    window.stop()
    wait(lambda: not window.session.doing)
    stopping = time.perf_counter() - start
    window.capture.start()
    wait(lambda: "is ready" in window.message.text())
    deaf = max(later - earlier for earlier, later in pairwise(beats))
    print(f"In {beats[-1] - beats[0]:.0f} s the window was deaf for {deaf:.2f} s at most")
    print(f"Stop took {stopping:.2f} s while compiling")
    window.close()


if __name__ == "__main__":
    theme.darken(application := QApplication([]))
    for name in sys.argv[1:] or ("live", "cold"):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            {"live": live, "cold": cold}[name](folder)
