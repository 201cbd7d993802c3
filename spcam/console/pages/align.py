"""Step 2: aim, focus, set the gain, and check."""

from typing import Any

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QButtonGroup, QCheckBox, QGridLayout

from spcam.capture.aiming_patterns import PATTERNS, pattern_frame
from spcam.console import theme
from spcam.console.jobs import bench
from spcam.console.jobs.requests import command
from spcam.console.pages.meter import Meter
from spcam.console.pages.views import icon_of
from spcam.console.session import Session
from spcam.console.widgets import Facts, Page, button, column, label, panel, row
from spcam.console.workers import Task

_FOCUS = "Put a pinhole or a thin wire in the scene, and focus until the contrast is largest."
_CENTRE = "Move the scene until the contrast is zero."
_LOOK = "Shows where the mirrors lie on the scene."
_ADVICE = {
    "on": "Aim the detector until the contrast is largest. Then bring the level to about "
    "80\u00a0% of the range.",
    "off": "Shield the detector until the level is least.",
    **{"left": _CENTRE, "top": _CENTRE, "spot": _LOOK, "cross": _LOOK},
    **{"stripes": _FOCUS, "chequer": _FOCUS},
}


class AlignPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._pattern = session, "on"
        self._task: Task | None = None
        self.meter, self.blink = Meter(), QCheckBox("Blink with its complement")
        self.blink.setChecked(True)
        self.blink.toggled.connect(lambda _: self._adjust())
        self._advice = label(_ADVICE["on"], wrap=True, colour=theme.DIM)
        self.patterns, grid, group = {}, QGridLayout(), QButtonGroup(self)
        for number, name in enumerate(PATTERNS):
            own = self.patterns[name] = button(name, lambda name=name: self._choose(name))  # type: ignore[misc]
            own.setIcon(icon_of(40 + 150 * pattern_frame(name, (16, 16)).repeat(2, 0).repeat(2, 1)))
            own.setIconSize(QSize(32, 32))
            own.setCheckable(True)
            own.setChecked(name == self._pattern)
            group.addButton(own)
            grid.addWidget(own, *divmod(number, 2))
        self.start_button = button("Start the meter  (F5)", self.start, "start")
        self.check_button = button("Check the bench", self._check)
        self.report = Facts("Put a still, evenly lit scene before the bench, and check it.")
        patterns = column(grid, self.blink, self._advice, None, self.start_button)
        checking = panel(column((self.report, 1), self.check_button), "Check", 340)
        session.bench_replaced.connect(self.report.clear)
        self.setLayout(row(panel(patterns, "Pattern", 270), (self.meter, 1), checking))

    @property
    def _settings(self) -> dict[str, Any]:
        second = self._session.has_second and (
            self._session.bench.is_code or not self._session.bench.bench
        )
        return {"pattern": self._pattern, "blink": self.blink.isChecked(), "second": second}

    def _tell_command(self) -> None:
        session, settings = self._session, self._settings
        options = {"size": session.size, "steady": not settings.pop("blink"), **settings}
        session.commanded.emit(
            command("align", **session.bench.options, **options, seconds=bench.METER_S)
        )

    def _choose(self, name: str) -> None:
        self._pattern = name
        self._advice.setText(_ADVICE.get(name, ""))
        if not self._adjust():
            self.start()

    def _adjust(self) -> bool:
        """Whether the meter is running."""
        if not self._task or self._task.is_over or self._task.is_stopping:
            return False
        self._task.adjust(**self._settings)
        self.meter.reset()
        self._tell_command()
        return True

    def start(self) -> None:
        session = self._session
        if task := session.on_bench(
            "aligning", bench.align, session.bench, session.size, self._settings
        ):
            self._task = task
            self.meter.reset()
            task.news.connect(self.meter.show_look)
            task.ended.connect(lambda: self.meter.set_live(False))
            session.say("the meter is running; Esc stops it")
            self._tell_command()

    def _check(self) -> None:
        session, second = self._session, self._settings["second"]
        if task := session.on_bench("checking", bench.check, session.bench, session.size, second):
            self.report.clear()
            task.done.connect(lambda found: None if task.is_stopping else self._checked(found))
            session.say("measuring the bench")
            session.commanded.emit(
                command("check", **session.bench.options, size=session.size, second=second)
            )

    def _checked(self, found: bench.Checked) -> None:
        for problem in found.problems:
            self.report.add("Problem", problem, theme.RED)
        if not found.problems:
            self.report.add("Verdict", "nothing is wrong", theme.GREEN)
        self.report.add_all(found.facts)
        self._session.checked = (found.noise, found.edge_loss) if found.noise <= 1 else None
        self._session.bench_changed.emit()
        if found.problems:
            self._session.complain("the check has found something; do as it says, and check again")
        else:
            self._session.say("nothing is wrong; go on to Capture")
