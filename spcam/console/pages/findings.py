"""The findings in words, and each marked on the readings."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from spcam.console import theme
from spcam.console.jobs.pictures import Readings
from spcam.console.session import sentence
from spcam.recon.findings import Finding

_MOST_MARKS, _MOST_FINDINGS, _AROUND = 200, 50, 100


class Findings:
    """A finding has its number in the `words` and on the `plot`: at its frames, or along all."""

    def __init__(self) -> None:
        self.words = QListWidget()
        self.words.setWordWrap(True)
        self.words.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.words.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.words.currentRowChanged.connect(self._zoom)
        self.plot = pg.PlotWidget(labels={"bottom": "frame"}, enableMenu=False)
        self._findings: list[Finding] = []
        self.marks: list[Any] = []

    def clear(self) -> None:
        self._findings, self.marks = [], []
        self.words.clear()
        self.plot.clear()

    def show(self, readings: Readings, findings: tuple[Finding, ...]) -> None:
        self.clear()
        for own, colour in (
            (~readings.is_reference, theme.BLUE),
            (readings.is_reference, theme.ORANGE),
        ):
            points = readings.frames[own], readings.values[own]
            self.plot.addItem(pg.ScatterPlotItem(*points, size=2, pen=None, brush=colour))
        self._findings = sorted(findings, key=lambda each: not each.is_warning)[:_MOST_FINDINGS]
        top, span = readings.values.max(initial=0), np.ptp(readings.values) or 1
        for number, finding in enumerate(self._findings, 1):
            colour = theme.RED if finding.is_warning else theme.TEXT
            item = QListWidgetItem(f"{number}. {sentence(finding.message)}", self.words)
            item.setForeground(QColor(colour))
            self._mark(
                number, finding, top + 0.14 * span * (1 + (number - 1) % 6), colour, readings
            )
        if not findings:
            QListWidgetItem("The checks found no fault.", self.words).setForeground(
                QColor(theme.GREEN)
            )
        self.plot.autoRange(padding=0.06)

    def _mark(
        self, number: int, finding: Finding, height: float, colour: str, readings: Readings
    ) -> None:
        frames = np.array(finding.frames[:_MOST_MARKS] or readings.frames[[0, -1]])
        style = {"pen": None, "symbol": "t", "symbolBrush": colour, "symbolPen": None}
        if not finding.frames:
            style = {"pen": pg.mkPen(colour, style=Qt.PenStyle.DashLine)}
        self.marks.append(self.plot.plot(frames, np.full(len(frames), height), **style))
        text = pg.TextItem(str(number), colour, anchor=(1.3, 0.5))
        text.setPos(float(frames[0]), height)
        self.plot.addItem(text, ignoreBounds=True)

    def _zoom(self, number: int) -> None:
        frames = self._findings[number].frames if 0 <= number < len(self._findings) else ()
        if frames:
            self.plot.setXRange(min(frames) - _AROUND, max(frames) + _AROUND)
        else:
            self.plot.autoRange(padding=0.06)
