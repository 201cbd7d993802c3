"""Dark, for a room without light."""

import pyqtgraph as pg
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

BACK, PANEL, RAISED, TEXT, DIM = "#17191c", "#101113", "#2a2e33", "#d5d8dc", "#8b9198"
BLUE, ORANGE, RED, GREEN = "#56b4e9", "#e69f00", "#ff6b57", "#3fc98f"

_STYLE = f"""
QTabBar#steps::tab {{ font-size: 17px; padding: 8px 34px; background: {BACK}; color: {DIM};
    border-bottom: 3px solid {RAISED}; }}
QTabBar#steps::tab:selected {{ color: {TEXT}; border-bottom: 3px solid {BLUE}; }}
QPushButton {{ padding: 5px 12px; }}
QPushButton:checked {{ background: #24536e; }}
QPushButton#start, QPushButton#stop {{ font-size: 16px; padding: 7px 20px; border-radius: 4px; }}
QPushButton#start {{ background: #1d6b49; }}
QPushButton#stop {{ background: #8a2f22; }}
QPushButton#start:disabled, QPushButton#stop:disabled {{ background: {RAISED}; }}
QGroupBox {{ border: 1px solid {RAISED}; border-radius: 4px; margin-top: 16px; padding-top: 4px; }}
QGroupBox::title {{ subcontrol-origin: margin; left: 8px; color: {BLUE}; }}
QCheckBox::indicator:unchecked, QRadioButton::indicator:unchecked {{
    border: 1px solid {DIM}; background: {PANEL}; }}
QRadioButton::indicator:unchecked {{ border-radius: 7px; }}
"""


def darken(application: QApplication) -> None:
    role, palette = QPalette.ColorRole, QPalette(QColor(RAISED), QColor(BACK))
    colours = {
        PANEL: (role.Base,),
        RAISED: (role.AlternateBase, role.ToolTipBase),
        TEXT: (role.Text, role.WindowText, role.ButtonText, role.ToolTipText, role.HighlightedText),
        DIM: (role.PlaceholderText,),
        "#24536e": (role.Highlight,),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in colours[TEXT]:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#5b6168"))
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)
    pg.setConfigOptions(
        background=PANEL, foreground=DIM, imageAxisOrder="row-major", useOpenGL=False
    )
