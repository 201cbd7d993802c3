"""Small parts of the pages. Whatever they are given is shown as plain text, never as rich text."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QTextCharFormat
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QGroupBox,
    QLabel,
    QLayout,
    QPlainTextEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from spcam.console import theme
from spcam.console.session import in_plain_words


def label(text: str = "", *, wrap: bool = False, colour: str | None = None) -> QLabel:
    """One that may `wrap` never widens the window."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    if wrap:
        widget.setWordWrap(True)
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    if colour:
        widget.setStyleSheet(f"color: {colour}")
    return widget


def button(text: str, action: Callable[[], object], name: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setObjectName(name)
    widget.clicked.connect(lambda: action())
    return widget


def choices(items: Iterable[str], *, editable: bool = False) -> QComboBox:
    widget = QComboBox()
    widget.setEditable(editable)
    widget.addItems(list(items))
    widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    widget.setMinimumContentsLength(6)
    return widget


def _box(direction: QBoxLayout.Direction, parts: tuple[Any, ...]) -> QBoxLayout:
    layout = QBoxLayout(direction)
    for part in parts:
        part, stretch = part if isinstance(part, tuple) else (part, 0)
        if part is None:
            layout.addStretch(1)
        else:
            (layout.addLayout if isinstance(part, QLayout) else layout.addWidget)(part, stretch)
    return layout


def row(*parts: Any) -> QBoxLayout:
    """A part is a widget or a layout; or such and its share of the room; or None for a gap."""
    return _box(QBoxLayout.Direction.LeftToRight, parts)


def column(*parts: Any) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts)


def form(rows: dict[str, Any]) -> QFormLayout:
    layout = QFormLayout()
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setVerticalSpacing(4)
    for name, part in rows.items():
        layout.addRow(label(name), part)
    return layout


def panel(layout: QLayout, title: str | None = None, width: int | None = None) -> QWidget:
    widget = QGroupBox(title) if title else QWidget()
    if not title:
        layout.setContentsMargins(0, 0, 0, 0)
    widget.setLayout(layout)
    if width:
        widget.setFixedWidth(width)
    return widget


class Facts(QPlainTextEdit):
    """Names and what is to be said of them, as the commands print them."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setPlaceholderText(placeholder)

    def add(self, name: str, words: str, colour: str = theme.TEXT) -> None:
        cursor, start = self.textCursor(), "" if self.document().isEmpty() else "\n"
        cursor.movePosition(cursor.MoveOperation.End)
        for text, ink in ((f"{start}{name}: ", theme.DIM), (in_plain_words(words), colour)):
            style = QTextCharFormat()
            style.setForeground(QColor(ink))
            cursor.insertText(text, style)
        self.moveCursor(cursor.MoveOperation.Start)

    def add_all(self, facts: Iterable[tuple[str, str]]) -> None:
        for name, words in facts:
            self.add(name, words)


def ask_for_file(parent: QWidget, title: str, start: Path, kinds: str = "") -> Path | None:
    name = QFileDialog.getOpenFileName(parent, title, str(start), kinds)[0]
    return Path(name) if name else None


def ask_for_new_file(parent: QWidget, title: str, start: Path, kinds: str) -> Path | None:
    """A name with none of their endings gets that of the kind that is chosen."""
    name, kind = QFileDialog.getSaveFileName(parent, title, str(start), kinds)
    if not name or f"*{Path(name).suffix.lower()})" in kinds:
        return Path(name) if name else None
    path = Path(name + kind.rpartition("*")[2].rstrip(")"))
    return ask_for_new_file(parent, title, path, kinds) if path.exists() else path


def ask_for_folder(parent: QWidget, title: str, start: Path) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(start))
    return Path(name) if name else None


class Page(QWidget):
    """One step. Its `start` is what the Start key does there."""

    def start(self) -> None:
        raise NotImplementedError
