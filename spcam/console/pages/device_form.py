"""A form for a bench file, made from the drivers' own settings."""

import inspect
import re
from contextlib import suppress
from dataclasses import Field, fields
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QScrollArea, QWidget

from spcam.console.widgets import choices, column, form, label, panel, row
from spcam.hardware.devices import Timing
from spcam.hardware.layout import Layout
from spcam.hardware.paired import DETECTORS, DMDS, Setup
from spcam.sim.settings import PRESETS

_NOT_EMULATED = "no: real devices"
_AUTO = "auto"


def _explanations(kind: type) -> dict[str, str]:
    """The comment above each field."""
    with suppress(OSError):
        found = re.findall(r"((?:    #: .*\n)+)    (\w+):", inspect.getsource(kind))
        return {name: " ".join(words.replace("#:", "").split()) for words, name in found}
    return {}


def _editor(item: Field[Any], value: Any) -> QWidget:
    if "names" in item.metadata:
        listed = choices(item.metadata["names"])
        listed.setCurrentText(str(value))
        return listed
    if item.name == "diamond":  # whose default goes with the DMD
        listed = choices((_AUTO, "true", "false"))
        listed.setCurrentText(_AUTO if value is None else str(value).lower())
        return listed
    if item.type is bool:
        box = QCheckBox()
        box.setChecked(value is True)
        return box
    line = QLineEdit("" if value is None else str(value))
    line.setPlaceholderText(f"{item.default:g}" if "range" in item.metadata else str(item.default))
    return line


def _value(item: Field[Any], editor: QWidget) -> Any:
    """None for the default. What is no number stays text, for the section's own complaint."""
    value: Any
    if isinstance(editor, QCheckBox):
        value = editor.isChecked()
    elif isinstance(editor, QComboBox):
        value = editor.currentText()
        if item.type is bool:
            return None if value == _AUTO else value == "true"
    else:
        assert isinstance(editor, QLineEdit)
        value = editor.text().strip() or None
        if value and "range" in item.metadata:
            with suppress(ValueError):
                value = float(re.sub(r",(?!\d{3}$)", ".", value))
                value = int(value) if value.is_integer() else value
    return None if value == item.default else value


class SectionForm(QScrollArea):
    """The keys of one section. With several `kinds`, it has a choice of driver."""

    def __init__(self, kinds: dict[str, Any]) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self._kinds, self.editors = kinds, dict[str, QWidget]()
        self.driver = choices(kinds)
        self.driver.currentTextChanged.connect(lambda _: self._build({}))
        self._build({})

    @property
    def _fields(self) -> tuple[Field[Any], ...]:
        return fields(self._kinds[self.driver.currentText()])

    def _build(self, values: dict[str, Any]) -> None:
        self.editors = {item.name: _editor(item, values.get(item.name)) for item in self._fields}
        for name, words in _explanations(self._kinds[self.driver.currentText()]).items():
            if name in self.editors:
                self.editors[name].setToolTip(words)
        self.setWidget(panel(form(self.editors)))

    def fill(self, values: Any) -> None:
        values = values if isinstance(values, dict) else {}
        self.driver.setCurrentText(str(values.get("driver", "")))
        self._build(values)

    def values(self) -> dict[str, Any]:
        own = {item.name: _value(item, self.editors[item.name]) for item in self._fields}
        driver = {"driver": self.driver.currentText()} if len(self._kinds) > 1 else {}
        return driver | {name: value for name, value in own.items() if value is not None}


class DeviceForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        kinds = {"dmd": DMDS, "detector": DETECTORS, "timing": {"": Timing}, "layout": {"": Layout}}
        self.sections = {name: SectionForm(each) for name, each in kinds.items()}  # type: ignore[arg-type]
        self.emulate, self._light = choices((_NOT_EMULATED, *PRESETS)), dict[str, Any]()
        boxes = {
            title: panel(column(*[own.driver] * (own.driver.count() > 1), own), title)
            for title, own in zip(
                ("DMD", "Detector", "Timing", "Layout"), self.sections.values(), strict=True
            )
        }
        self.setLayout(
            column(
                row(
                    (column((boxes["DMD"], 2), (boxes["Timing"], 2)), 1),
                    (boxes["Detector"], 1),
                    (boxes["Layout"], 1),
                ),
                row(label("Rehearse on emulators, lit by"), (self.emulate, 1), None),
            )
        )

    def fill(self, sections: dict[str, Any]) -> None:
        for name, own in self.sections.items():
            own.fill(sections.get(name))
        light = sections.get("emulate", _NOT_EMULATED)
        self._light = light if isinstance(light, dict) else {}
        self.emulate.clear()
        self.emulate.addItems([*["the file's own"] * bool(self._light), _NOT_EMULATED, *PRESETS])
        self.emulate.setCurrentText(str(light))

    def bench_file(self) -> dict[str, Any]:
        """Its entries. Raises `ValueError` for one that is wrong."""
        sections = {name: values for name, own in self.sections.items() if (values := own.values())}
        Setup.from_sections(sections)
        light = self.emulate.currentText()
        if light == _NOT_EMULATED:
            return sections
        return {"emulate": light if light in PRESETS else self._light} | sections
