"""A meter that can be read from across the room."""

import math
import time
from collections import deque

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QWidget

from spcam.console import theme
from spcam.console.jobs.bench import Look
from spcam.console.widgets import column, label, row

_TRACE_S, _STEPS = 30, 1000


def _figure(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:#.4g}".rstrip(".")


class Meter(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.level, self.contrast, self.details = label("–"), label(), label(colour=theme.DIM)
        self.level.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.contrast.setStyleSheet("font-size: 40px")
        self.light, self.bar = label("CLIPPING"), QProgressBar()
        self.light.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.bar.setRange(0, _STEPS)
        self.bar.setFixedHeight(40)
        self.bar.setStyleSheet(
            f"QProgressBar {{ background: {theme.PANEL}; font-size: 18px; text-align: center; }}"
            "QProgressBar::chunk { background: #1d6b49; }"
        )
        plot = pg.PlotWidget(labels={"bottom": "seconds", "left": "level"}, enableMenu=False)
        plot.setMouseEnabled(False, False)
        plot.setXRange(-_TRACE_S, 0, padding=0)
        plot.hideButtons()
        plot.getAxis("left").enableAutoSIPrefix(False)
        self.trace = plot.plot(pen=pg.mkPen(theme.BLUE, width=2), connect="finite")
        self.setLayout(
            column(
                self.level, self.bar, row(self.contrast, None, self.light), self.details, (plot, 1)
            )
        )
        self.reset()
        self.set_live(False)

    def set_live(self, is_live: bool) -> None:
        """A figure that no longer changes must not pass for a steady light."""
        self.is_live, ink = is_live, theme.GREEN if is_live else theme.RAISED
        self.level.setStyleSheet(f"font-size: 150px; font-weight: bold; color: {ink}")
        self.contrast.setEnabled(is_live)
        if not is_live:
            self.bar.reset()

    def reset(self) -> None:
        self._looks: deque[tuple[float, float]] = deque()
        self._most = 0.0
        self.bar.reset()
        self._show_clipping(False)

    def _show_clipping(self, is_clipping: bool) -> None:
        self.is_clipping = is_clipping
        back, ink = (theme.RED, "black") if is_clipping else (theme.RAISED, theme.BACK)
        self.light.setStyleSheet(
            f"font-size: 34px; font-weight: bold; padding: 4px 16px; border-radius: 8px; "
            f"background: {back}; color: {ink}"
        )

    def show_look(self, look: Look) -> None:
        """The bar is the level's share of the detector's range, or of the most so far."""
        if not self.is_live:
            self.set_live(True)
        size = 0.0 if math.isnan(look.level) else abs(look.level)
        self._most, now = max(self._most, size), time.monotonic()
        share = 1.0 if look.clipped else size / (look.full_scale or self._most or 1)
        self.level.setText(_figure(look.level))
        self.bar.setValue(round(_STEPS * min(share, 1)))
        self.bar.setFormat(f"%p % of {'the range' if look.full_scale else 'the most so far'}")
        self.contrast.setText("" if math.isnan(look.contrast) else f"contrast {look.contrast:+.3f}")
        second = "" if look.second is None else f",  second detector {_figure(look.second)}"
        self.details.setText(f"noise {look.noise:.2g}{second}")
        if look.clipped != self.is_clipping:
            self._show_clipping(look.clipped)
        self._looks.append((now, look.level))
        while self._looks[0][0] < now - _TRACE_S:
            self._looks.popleft()
        self.trace.setData([at - now for at, _ in self._looks], [level for _, level in self._looks])
