"""Arrays as Qt pictures."""

import numpy as np
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QIcon, QImage, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from spcam.console import theme
from spcam.recon.arrays import Array


def image_of(values: Array) -> QImage:
    """Grey or RGB, from 0 to 255."""
    values = np.ascontiguousarray(values, np.uint8)
    kind = QImage.Format.Format_Grayscale8 if values.ndim == 2 else QImage.Format.Format_RGB888
    return QImage(values.data, values.shape[1], values.shape[0], values.strides[0], kind).copy()


def icon_of(values: Array) -> QIcon:
    icon, pixmap = QIcon(), QPixmap.fromImage(image_of(values))
    for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected):  # which would be tinted
        icon.addPixmap(pixmap, mode)
    return icon


class Screen(QWidget):
    """One picture, as large as fits, with square pixels. It is cheap enough for live view."""

    def __init__(self, placeholder: str) -> None:
        super().__init__()
        self._placeholder, self.values = placeholder, np.zeros((0, 0))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(200, 200)

    def _place(self) -> QRect:
        height, width = self.values.shape[:2]
        zoom = min(self.height() / (height or 1), self.width() / (width or 1))
        place = QRect(0, 0, int(zoom * width), int(zoom * height))
        place.moveCenter(self.rect().center())
        return place

    def show_picture(self, values: Array | None) -> None:
        """From 0 to 255."""
        shape, self.values = self.values.shape, np.zeros((0, 0)) if values is None else values
        self.update(self._place() if shape == self.values.shape else self.rect())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), QColor(theme.PANEL))
            if self.values.size:
                painter.drawImage(self._place(), image_of(self.values))
            else:
                painter.setPen(QColor(theme.DIM))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._placeholder)
