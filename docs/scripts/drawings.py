"""The optics and the wiring of a bench."""

from matplotlib.patches import Circle, Ellipse, FancyBboxPatch, Polygon

from spcam.studies.plotting import COLOURS

BLUE, RED, GREEN, AMBER = COLOURS[:4]


def _sheet(figure, width, height):
    axes = figure.subplots()
    axes.set(xlim=(0, width), ylim=(0, height), aspect="equal")
    axes.set_axis_off()
    return axes


def _label(axes, x, y, words, **look):
    axes.text(x, y, words, **{"ha": "center", "va": "center", "size": 9, **look})


def _box(axes, x, y, width, height, words="", colour="0.93"):
    corner = x - width / 2, y - height / 2
    axes.add_patch(FancyBboxPatch(corner, width, height, "round,pad=0.3", fc=colour, ec="0.3"))
    _label(axes, x, y, words)


def _wire(axes, points, colour="0.2", style="-"):
    """With an arrow at its end."""
    axes.plot(*zip(*points[:-1], strict=True), color=colour, linestyle=style)
    arrow = {"arrowstyle": "-|>", "color": colour, "linestyle": style, "linewidth": 1.2}
    axes.annotate("", points[-1], points[-2], arrowprops=arrow | {"shrinkA": 0, "shrinkB": 0})


def optics(figure):
    axes = _sheet(figure, 100, 47)

    def light(*corners, alpha=0.35):
        axes.add_patch(Polygon(corners, fc=AMBER, alpha=alpha, lw=0))

    def lens(x, y, angle=0):
        axes.add_patch(Ellipse((x, y), 2, 11, angle=angle, fc="#cfe6f5", ec=BLUE))

    light((18, 39), (6, 29), (6, 21))
    axes.add_patch(Circle((18, 39), 2, fc=AMBER, ec="0.3"))
    _label(axes, 18, 44, "Lamp")
    _box(axes, 5, 25, 1, 9, colour=GREEN)
    _label(axes, 5, 17, "Scene")
    light((6, 21), (6, 29), (30, 30), (81, 29), (81, 21), (30, 20))
    _wire(axes, [(12, 25), (22, 25)], RED)
    lens(30, 25)
    _label(axes, 27, 15, "Imaging lens:\nthe scene is sharp\non the mirrors", va="top")
    light((81, 29), (81, 21), (59, 31), (46, 40), (63, 39), alpha=0.5)
    _wire(axes, [(76, 27.2), (65, 32.3)], RED)
    lens(61, 35, -25)
    _label(axes, 69, 43, "Collecting lens")
    _box(axes, 44.5, 41, 2.5, 2.5, colour=BLUE)
    _label(axes, 44.5, 45.5, "Photodiode")
    _label(axes, 73.5, 35.5, "on")
    light((81, 29), (81, 21), (57, 10), (54, 17), alpha=0.2)
    _wire(axes, [(76, 22.8), (62, 16.4)], "0.4")
    axes.add_patch(Polygon([(57.6, 8.6), (53.4, 18.4), (51.9, 17.8), (56.1, 8)], fc="0.15"))
    _label(axes, 54, 4, "Black card; or a lens and a\nsecond photodiode: complement")
    light((12.7, 35.3), (13.3, 34), (24.5, 34.5), (24.5, 35.5), alpha=0.5)
    axes.plot([13.9, 12.1], [32.6, 36.6], color=BLUE, linewidth=2)
    _label(axes, 6, 38, "Glass\nslide")
    _box(axes, 26, 35, 2, 2, colour=BLUE)
    _label(axes, 29.5, 39.8, "Or a second\none: reference")
    _label(axes, 71, 13.5, "off")
    _box(axes, 84, 25, 2.5, 10)
    for number, tilt in enumerate((1, -1, 1, 1, -1, 1)):
        y = 21.2 + 1.5 * number
        axes.plot([81.3 - 0.3 * tilt, 81.3 + 0.3 * tilt], [y - 0.55, y + 0.55], color="0.1")
    _label(axes, 92.5, 25, "DMD:\nmirrors tilt\nby ±12°")
    _label(axes, 86, 8, "Both beams leave at 24°\nto the axis. Not to scale.", color="0.35")


def wiring(figure):
    axes = _sheet(figure, 100, 44)
    _box(axes, 10, 21, 17, 18)
    _box(axes, 48, 21, 16, 22)
    _box(axes, 89, 21, 18, 18)
    _box(axes, 48, 40.5, 16, 4, "Computer")
    _label(axes, 10, 26, "Photodiode\nand amplifier", weight="bold")
    _label(axes, 48, 29.5, "Arduino Uno", weight="bold")
    _label(axes, 89, 27.5, "DMD board", weight="bold")
    for x, side, pins in (
        (18, "right", {21: "out", 17.5: "supply", 14: "GND"}),
        (40.5, "left", {21: "A0", 17.5: "5V", 14: "GND"}),
        (55.5, "right", {24: "D2", 18.5: "D3", 14: "GND"}),
        (80.5, "left", {24: "trigger out 1", 18.5: "trigger in 1", 14: "GND"}),
    ):
        for y, name in pins.items():
            _label(axes, x, y, name, ha=side, size=8)
    _wire(axes, [(18.8, 21), (39.7, 21)], GREEN)
    _label(axes, 29, 22.7, "0 to 5 V", size=8)
    _wire(axes, [(39.7, 17.5), (18.8, 17.5)], RED)
    _wire(axes, [(79.7, 24), (56.3, 24)], BLUE)
    _label(axes, 68, 25.7, "a pulse for each frame", size=8)
    _wire(axes, [(56.3, 18.5), (79.7, 18.5)], BLUE, "--")
    _label(axes, 68, 20.2, "optional; shift 5 V down", size=8)
    axes.hlines([14, 14], [18.8, 56.3], [39.7, 79.7], color="0.1")
    _wire(axes, [(48, 32.3), (48, 38.2)])
    _label(axes, 47, 35.2, "USB: readings", ha="right", size=8)
    _wire(axes, [(56.3, 40.5), (89, 40.5), (89, 30.3)])
    _label(axes, 72, 42.2, "USB: frames", size=8)
    note = "D2 needs 3.0 V for a high: shift a 1.8 V trigger up. Join all grounds."
    _label(axes, 50, 5, note, color="0.35")
