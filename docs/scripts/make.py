"""Make the manual's pictures: python docs/scripts/make.py [NAME …]

`notebooks` runs the notebooks, and stores their outputs in them.
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import drawings
import fault_gallery
import methods
import screens

import spcam
from spcam.studies.plotting import page

ROOT = Path(__file__).parents[2]
PICTURES = ROOT / "docs/pictures"


def drawn(draw, inches, path):
    with page(inches) as figure:
        draw(figure)
        figure.savefig(path, dpi=130, metadata={"Software": None})


def computed(path):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(spcam.make_figures(folder, path.stem)[0], path)


def report(path):
    scene = spcam.load_scene("camera", 64)
    bench = spcam.simulated_bench(scene, "typical")
    run = spcam.acquire(spcam.Plan(64, 1, design="auto"), bench)
    path.unlink(missing_ok=True)
    spcam.write_report(spcam.reconstruct(run), path, scene, bench.scale)


def notebooks(_):
    import nbformat
    from nbclient import NotebookClient

    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        notebook = nbformat.read(path, 4)
        with tempfile.TemporaryDirectory() as folder:
            place = {"metadata": {"path": folder}}
            NotebookClient(
                notebook, record_timing=False, coalesce_streams=True, resources=place
            ).execute()
        notebook.metadata.language_info = {"name": "python"}
        nbformat.write(notebook, path)


MAKERS = {
    "optics": partial(drawn, drawings.optics, (7.2, 3.5)),
    "wiring": partial(drawn, drawings.wiring, (7.2, 3.3)),
    "frames": partial(drawn, methods.frames, (7.2, 2.9)),
    "peeling": partial(drawn, methods.peeling, (7.2, 3.2)),
    "stages": partial(drawn, methods.stages, (7.2, 5.3)),
    "faults": partial(drawn, fault_gallery.draw, (7.6, 27)),
    "report": report,
    "console": screens.take,
    **dict.fromkeys(["recoveries", "typical", "designs", "film"], computed),
    "notebooks": notebooks,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or MAKERS:
        MAKERS[name](PICTURES / f"{name}.png")
