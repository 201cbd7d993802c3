"""How a file of readings is read: the options of `spcam reconstruct`."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QScrollArea, QWidget

from spcam.console.widgets import choices, form, panel
from spcam.errors import InputError

_LISTS = {
    "patterns": ("auto", "hadamard", "walsh", "fourier", "dct", "raster", "s-matrix", "haar"),
    "order": (
        "", "row-major", "column-major", "natural", "sequency", "zigzag-jpeg", "zigzag-natural",
        "diagonal", "cake-cutting-rows", "cake-cutting-natural", "circular", "spiral", "snake",
    ),
    "pairing": (
        "", "single", "interleaved", "halves", "columns", "alternating", "abba", "differenced",
    ),
}  # fmt: skip
_NUMBERS = {"delay": int, "pictures": int, "levels": int, "noise": float}
_SWITCHES = "invert", "trace", "spectra"
NAMES = (
    "patterns", "size", "order", "pairing", "delay", "invert", "column", "variable", "trace",
    "trigger", "phases", "spectra", "pictures", "reference", "complement", "dtype", "noise",
    "levels", "plan",
)  # fmt: skip


def _editor(name: str) -> QWidget:
    if name in _LISTS:
        return choices(_LISTS[name], editable=True)
    return QCheckBox() if name in _SWITCHES else QLineEdit()


def _text(editor: QWidget) -> str:
    assert isinstance(editor, QComboBox | QLineEdit)
    return editor.currentText() if isinstance(editor, QComboBox) else editor.text()


class OptionsForm(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.editors = {name: _editor(name) for name in NAMES}
        self.editors["patterns"].setToolTip("A name, or the path of your own patterns")
        self.editors["plan"].setToolTip("In place of patterns: the plan.json of spcam's own frames")
        self.setWidget(panel(form(self.editors)))

    def fill(self, options: Mapping[str, Any]) -> None:
        for name, editor in self.editors.items():
            value = options.get(name)
            text = (
                "x".join(map(str, value))
                if isinstance(value, tuple)
                else ""
                if value is None
                else str(value)
            )
            if isinstance(editor, QCheckBox):
                editor.setChecked(bool(value))
            elif isinstance(editor, QComboBox):
                editor.setCurrentText(text)
            elif isinstance(editor, QLineEdit):
                editor.setText(text)

    def options(self) -> dict[str, Any]:
        """Those that are given."""
        given: dict[str, Any] = {}
        for name, editor in self.editors.items():
            if isinstance(editor, QCheckBox):
                given |= {name: True} if editor.isChecked() else {}
            elif text := _text(editor).strip():
                try:
                    given[name] = _NUMBERS.get(name, str)(text)
                except ValueError:
                    kind = "a whole number" if _NUMBERS[name] is int else "a number"
                    raise InputError(f"`{name}` is {kind}, not {text!r}") from None
        if "plan" in given and given.get("patterns") == "auto":
            del given["patterns"]
        return given
