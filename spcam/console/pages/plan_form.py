"""The plan of a capture, with what it will cost and give."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QSpinBox, QWidget

from spcam.console import theme
from spcam.console.jobs import desk
from spcam.console.jobs.requests import PlanRequest
from spcam.console.session import Session
from spcam.console.widgets import Facts, choices, column, form, row
from spcam.console.workers import Task

_TYPING_MS = 200


class PlanForm(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._task: Task | None = None
        self.pixels = choices(("16", "32", "64", "128", "256"), editable=True)
        self.pixels.setCurrentText(session.size)
        self.pixels.setToolTip("Pixels a side, or HEIGHTxWIDTH")
        self.ratio = QDoubleSpinBox(decimals=3, minimum=0.001, maximum=16, singleStep=0.05, value=1)
        self.ratio.setToolTip("Frames for each pixel; in a film, of each picture")
        self.design, self.pairs = choices(["auto"]), QCheckBox("in pairs")
        self.second = choices(("none", "reference", "complement"))
        self.pictures = QSpinBox(minimum=1, maximum=10**5)
        self.pictures.setToolTip("More than one make a film")
        self.estimate = Facts("Working out the time and the quality…")
        fields = {
            "Size": self.pixels,
            "Ratio": self.ratio,
            "Design": row((self.design, 1), self.pairs),
            "Second detector": self.second,
            "Pictures": self.pictures,
        }
        self.setLayout(layout := column(form(fields), (self.estimate, 1)))
        layout.setContentsMargins(0, 0, 0, 0)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_MS)
        self._pause.timeout.connect(self._work_out)
        for signal in (
            *(listed.currentTextChanged for listed in (self.pixels, self.design, self.second)),
            *(self.ratio.valueChanged, self.pictures.valueChanged, self.pairs.toggled),
            session.bench_changed,
        ):
            signal.connect(self._changed)
        session.desk.submit(desk.designs).done.connect(self._list_designs)
        self._changed()

    def _list_designs(self, names: list[str]) -> None:
        """They come from the library's own table, which is too slow to import in the window."""
        self.design.addItems([name for name in names if self.design.findText(name) < 0])

    @property
    def request(self) -> PlanRequest:
        second, pictures = self.second.currentText(), self.pictures.value()
        return PlanRequest(
            self.pixels.currentText().strip(),
            self.ratio.value(),
            self.design.currentText(),
            self.pairs.isChecked(),
            None if second == "none" else second,
            pictures if pictures > 1 else None,
        )

    def _changed(self, *_: object) -> None:
        self._session.size, self._session.has_second = self.request.size, bool(self.request.second)
        self._session.desk.withdraw(self._task)
        self.estimate.clear()
        self._pause.start()

    def _work_out(self) -> None:
        session = self._session
        self._task = session.desk.submit(
            desk.estimate, session.bench, self.request, session.checked
        )
        self._task.done.connect(self.estimate.add_all)
        self._task.failed.connect(lambda words: self.estimate.add("Problem", words, theme.RED))
