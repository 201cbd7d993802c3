"""Step 1: which bench."""

import ast
from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QRadioButton

from spcam.console import theme, widgets
from spcam.console.jobs import bench, desk
from spcam.console.jobs.requests import BenchRequest, command
from spcam.console.pages.device_form import DeviceForm
from spcam.console.session import Session
from spcam.console.widgets import Page, button, choices, column, form, label, panel, row
from spcam.errors import SpcamError
from spcam.io.text import read_text, read_toml, write_toml
from spcam.sim.scenes import MADE, PHOTOGRAPHS
from spcam.sim.settings import PRESETS

_FILES = "Benches (*.toml *.py)"


def _names_in(path: Path) -> list[str]:
    """The functions and classes of a Python file, which is not run for that."""
    with suppress(SpcamError, SyntaxError, ValueError, RecursionError):
        tree = ast.parse(read_text(path, "bench"))
        kinds = ast.FunctionDef, ast.ClassDef
        return [each.name for each in tree.body if isinstance(each, kinds) and each.name[0] != "_"]
    return []


class BenchPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.simulated, self.from_file = (
            QRadioButton("A simulated bench"),
            QRadioButton("A bench file"),
        )
        self.on_port = QRadioButton("A port with spcam serve")
        self.preset, self.scene = choices(PRESETS), choices((*PHOTOGRAPHS, *MADE), editable=True)
        self.file, self.code_name = QLineEdit(), choices((), editable=True)
        self.file.setPlaceholderText("bench.toml, or your own .py")
        self.port, self.baud = (
            choices((), editable=True),
            choices(("115200", "1000000"), editable=True),
        )
        self.browse, self.devices = button("Choose…", self._browse), DeviceForm()
        self.connect_button = button("Connect  (F5)", self.start, "start")
        self.save = button("Save as a bench file…", self._save)
        self._code_row = form({"File": row((self.file, 1), self.browse), "Name": self.code_name})
        self._ports = label(wrap=True, colour=theme.DIM)
        kinds = column(
            self.simulated,
            form({"Preset": self.preset, "Scene": self.scene}),
            label(),
            self.from_file,
            self._code_row,
            label(),
            self.on_port,
            form({"Port": row((self.port, 1), button("List", self.list_ports)), "Baud": self.baud}),
            self._ports,
            None,
            self.connect_button,
        )
        described = panel(
            column((self.devices, 1), row(None, self.save)), "Or describe your devices"
        )
        self.setLayout(row(panel(kinds, "Pick a bench", 380), (described, 1)))
        self.show_request(session.bench)
        for kind in (self.simulated, self.from_file, self.on_port):
            kind.toggled.connect(self._changed)
        for listed in (self.preset, self.scene, self.code_name, self.port, self.baud):
            listed.currentTextChanged.connect(self._changed)
        self.preset.activated.connect(lambda _: self.simulated.setChecked(True))
        self.port.activated.connect(lambda _: self.on_port.setChecked(True))
        self.file.editingFinished.connect(self._typed)

    def show_request(self, request: BenchRequest) -> None:
        name = request.bench
        self.preset.setCurrentText(name if name in PRESETS else "typical")  # type: ignore[arg-type]
        self.scene.setCurrentText(request.scene)
        self.port.setCurrentText(request.port or "")
        self.baud.setCurrentText(str(request.baud or 115200))
        self._code_row.setRowVisible(1, False)
        if name and name not in PRESETS:
            path, _, code = name.rpartition(":") if name.lower().count(".py:") else (name, "", "")
            self.choose_file(Path(path), code)
        else:
            (self.simulated if name else self.on_port).setChecked(True)
            self._changed()

    def choose_file(self, path: Path, name: str = "") -> None:
        self.file.setText(str(path := path.absolute()))
        is_code = path.suffix.lower() == ".py"
        self._code_row.setRowVisible(1, is_code)
        self.code_name.clear()
        self.code_name.addItems(_names_in(path) if is_code else [])
        self.code_name.setCurrentText(name or self.code_name.currentText())
        self.from_file.setChecked(True)
        self._changed()
        try:
            if not is_code and "dmd" in (sections := read_toml(path, "bench")):
                self.devices.fill(sections)
        except SpcamError as error:
            self._session.complain(str(error))

    def _typed(self) -> None:
        if self.file.isModified() and self.file.text().strip():
            self.choose_file(Path(self.file.text().strip().strip('"')))

    def _changed(self, *_: object) -> None:
        scene, name = self.scene.currentText().strip() or "camera", self.file.text().strip()
        if self.on_port.isChecked():
            baud = self.baud.currentText().strip()
            rate = int(baud) if baud.isdecimal() else None
            request = BenchRequest(None, self.port.currentText().strip() or None, rate)
        elif self.from_file.isChecked():
            code = f":{self.code_name.currentText().strip()}" * name.lower().endswith(".py")
            request = BenchRequest(name + code or None, scene=scene)
        else:
            request = BenchRequest(self.preset.currentText(), scene=scene)
        self._session.choose_bench(request)

    def _browse(self) -> None:
        if path := widgets.ask_for_file(
            self, "A bench file", Path(self.file.text()).parent, _FILES
        ):
            self.choose_file(path)

    def list_ports(self) -> None:
        self._session.followed(self._session.desk.submit(desk.ports)).done.connect(self._list)

    def _list(self, ports: list[tuple[str, str]]) -> None:
        chosen = self.port.currentText()
        self.port.clear()
        self.port.addItems([name for name, _ in ports])
        self.port.setCurrentText(chosen or self.port.currentText())
        lines = [f"{name}: {description}" for name, description in ports[:6]]
        self._ports.setText("\n".join(lines) or "No port is found; check the cable and its driver.")
        self._session.commanded.emit(command("check"))

    def _save(self) -> None:
        try:
            entries = self.devices.bench_file()
            start = (
                Path(self.file.text()) if self.file.text().endswith(".toml") else Path("bench.toml")
            )
            if path := widgets.ask_for_new_file(self, "Save the bench", start, "Bench (*.toml)"):
                if path.suffix.lower() != ".toml":
                    raise ValueError(f"{path.name} is no name for a bench file; end it in .toml")
                write_toml(path, entries, "A bench, as described in spcam console.")
                self.choose_file(path)
                self._session.replace_bench()  # its name may be the same
                self._session.say(f"saved as {path}, which is now the bench")
        except (ValueError, SpcamError) as error:
            self._session.complain(str(error))

    def start(self) -> None:
        session = self._session
        if task := session.on_bench("connecting", bench.connect, session.bench, session.size):
            session.say("connecting")
            task.done.connect(
                lambda name: session.say(f"the bench answers ({name}); go on to Align")
            )
