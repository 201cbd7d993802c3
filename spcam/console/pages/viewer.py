"""A picture beside the plain one: zoom, levels, pixel values, a line profile and a spectrum."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QCheckBox, QSizePolicy, QSlider, QWidget

from spcam.console import theme
from spcam.console.jobs.pictures import Pictures
from spcam.console.widgets import button, column, label, row
from spcam.io.images import white_level
from spcam.recon.arrays import Array

_PENS = theme.BLUE, theme.ORANGE
_NAMES = "spcam", "plain"


def _plot(bottom: str) -> tuple[Any, list[Any]]:
    """With a curve for each of the two pictures."""
    plot = pg.PlotWidget(labels={"bottom": bottom}, enableMenu=False)
    plot.getAxis("left").enableAutoSIPrefix(False)
    plot.addLegend(offset=(-5, 2), colCount=2)
    curves = [plot.plot(pen=pen, name=name) for pen, name in zip(_PENS, _NAMES, strict=True)]
    curves[0].setZValue(1)
    return plot, curves


def _in_words(value: Array) -> str:
    return ", ".join(f"{each:.4g}" for each in np.ravel(value))


class Viewer(QWidget):
    """Its `profile` and `spectrum` are for the page to place."""

    def __init__(self) -> None:
        super().__init__()
        self.pictures: Pictures | None = None
        self.views = [pg.GraphicsView() for _ in _NAMES]
        self.boxes = [pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False) for _ in _NAMES]
        self.items = [pg.ImageItem() for _ in _NAMES]
        for view, box, item in zip(self.views, self.boxes, self.items, strict=True):
            view.setCentralItem(box)
            view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            view.scene().sigMouseMoved.connect(partial(self._hover, box))
            box.addItem(item)
            box.sigRangeChangedManually.connect(partial(self._same_range, box))
        self.levels = pg.HistogramLUTWidget(image=self.items[0])
        self.levels.item.gradient.hide()
        self.levels.setFixedWidth(110)
        self.levels.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)
        self.levels.item.sigLevelsChanged.connect(self._same_levels)
        self.line = pg.LineSegmentROI([(0, 0), (1, 1)], pen=pg.mkPen(theme.GREEN, width=2))
        self.line.sigRegionChanged.connect(self._draw_profile)
        self.boxes[0].addItem(self.line, ignoreBounds=True)
        self.has_line = QCheckBox("Line profile")
        self.has_line.toggled.connect(self.line.setVisible)
        self.line.hide()
        (self.profile, self.profiles), (self.spectrum, self.spectra) = (
            _plot("pixels along the line"),
            _plot("band"),
        )
        self.values, self.layer_name = label(wrap=True, colour=theme.DIM), label()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.valueChanged.connect(self._show_layer)
        self.slider.hide()
        tools = row(
            (self.values, 3),
            self.layer_name,
            (self.slider, 2),
            self.has_line,
            button("Fit", self.fit),
        )
        titles = (
            label("spcam", colour=_PENS[0]),
            label("Plain: linear, with no repairs", colour=_PENS[1]),
        )
        both = (
            (column(title, (view, 1)), 1) for title, view in zip(titles, self.views, strict=True)
        )
        self.setLayout(
            layout := column(
                (row(*both, column(label("Levels", colour=theme.DIM), (self.levels, 1))), 1), tools
            )
        )
        layout.setContentsMargins(0, 0, 0, 0)

    @property
    def _layers(self) -> list[Array]:
        own = self.pictures
        return [each[self.slider.value()] for each in (own.best, own.plain)] if own else []

    def show_pictures(self, pictures: Pictures | None) -> None:
        self.pictures, count = None, len(pictures.best) if pictures else 1
        self.slider.setRange(0, count - 1)
        self.slider.setVisible(count > 1)
        self.layer_name.setText("")
        self.values.setText("Wheel to zoom, drag to move, point for a value." * bool(pictures))
        for each in (*self.items, self.levels.item.plot, *self.profiles, *self.spectra):
            each.clear()
        if not pictures:
            return
        height, width = pictures.best.shape[1:3]
        is_cube = pictures.layer == "band"
        self.slider.setValue(int(np.argmax(pictures.best.sum(axis=(1, 2)))) if is_cube else 0)
        self.line.setPos(0, 0)
        for handle, across in zip(self.line.getHandles(), (0.1, 0.9), strict=True):
            self.line.movePoint(handle, QPointF(across * width, height // 2 + 0.5))
        self.pictures = pictures
        self.spectrum.setLabel("bottom", "wavelength (nm)" if pictures.wavelengths_nm else "band")
        self._show_layer()
        self.fit()
        if is_cube:
            self._draw_spectrum(height // 2, width // 2)

    def fit(self) -> None:
        """The whole picture, from black to white. The pictures of a film share their levels."""
        if own := self.pictures:
            for box in self.boxes:
                box.autoRange(padding=0.01)
            self._fit_levels(own.best if own.layer == "picture" else self._layers[0])

    def _fit_levels(self, values: Array) -> None:
        values = values.ravel()[:: values.size // 10**6 | 1]
        low, high = sorted((min(float(np.quantile(values, 0.002)), 0.0), white_level(values)))
        high = max(high, float(np.quantile(values, 0.998)))
        self.levels.setLevels(low, high)
        self.levels.setHistogramRange(low, high)

    def _same_range(self, moved: Any, *_: object) -> None:
        for box in self.boxes:
            if box is not moved:
                box.setRange(moved.viewRect(), padding=0)

    def _same_levels(self) -> None:
        self.items[1].setLevels(self.levels.getLevels())

    def _show_layer(self) -> None:
        if not (own := self.pictures):
            return
        for item, layer in zip(self.items, self._layers, strict=True):
            item.setImage(layer, levels=self.levels.getLevels())
        number = self.slider.value()
        if own.layer == "part":
            self.layer_name.setText(("amplitude", "phase")[number])
        elif own.layer == "band" and own.wavelengths_nm:
            self.layer_name.setText(f"{own.wavelengths_nm[number]:.5g} nm")
        elif own.layer:
            self.layer_name.setText(f"{own.layer} {number}")
        if own.layer in ("part", "band"):
            self._fit_levels(self._layers[0])
        self._draw_profile()

    def _draw_profile(self) -> None:
        ends = [self.line.mapToParent(handle.pos()) for handle in self.line.getHandles()]
        start, end = (np.array([point.y(), point.x()]) for point in ends)
        length = float(np.hypot(*(end - start)))
        steps = np.linspace(0, length, min(int(length) + 2, 10_000))
        places = np.floor(start + np.outer(steps / (length or 1), end - start)).astype(int)
        for curve, layer in zip(self.profiles, self._layers, strict=False):
            inside = ((places >= 0) & (places < layer.shape[:2])).all(axis=1)
            curve.setData(steps[inside], np.atleast_3d(layer)[*places[inside].T].mean(axis=1))

    def _draw_spectrum(self, down: int, across: int) -> None:
        own = self.pictures
        assert own
        places = own.wavelengths_nm or range(len(own.best))
        for curve, cube in zip(self.spectra, (own.best, own.plain), strict=True):
            curve.setData(np.array(places), cube[:, down, across])

    def _hover(self, box: Any, position: QPointF) -> None:
        if self.pictures:
            point = box.mapSceneToView(position)
            self.point_at(int(np.floor(point.y())), int(np.floor(point.x())))

    def point_at(self, down: int, across: int) -> None:
        best, plain = self._layers
        if self.pictures and 0 <= down < best.shape[0] and 0 <= across < best.shape[1]:
            both = f"{_in_words(best[down, across])}; plain {_in_words(plain[down, across])}"
            self.values.setText(f"Row {down}, column {across}: {both}")
            if self.pictures.layer == "band":
                self._draw_spectrum(down, across)
