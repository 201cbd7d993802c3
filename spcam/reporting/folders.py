"""What a run folder gets once its picture is there."""

from pathlib import Path

from spcam.imaging.result import Result, is_cube
from spcam.io.html import Facts
from spcam.recon.metrics import in_words, psnr, ssim
from spcam.reporting.report import write_report
from spcam.runs.run import Run, stored_scene


def scores(result: Result, folder: Path) -> Facts:
    """Of a simulated run whose scene was kept."""
    assert isinstance(result.run, Run)
    scene, scale = stored_scene(folder, result.run)
    if scene is None:
        return []
    image, is_film = result.image / scale, bool(result.run.plan.pictures)
    facts = [("PSNR", in_words(psnr(scene[: len(image)], image), 2))]
    return facts if is_film else [*facts, ("SSIM", f"{ssim(scene, image):.3f}")]


def save_pictures(result: Result, folder: Path) -> None:
    assert isinstance(result.run, Run)
    result.save(folder / "image.npy")
    result.save(folder / ("image.gif" if result.run.plan.pictures else "image.png"))
    if is_cube(result):
        result.save(folder / "image.hdr")


def save_report(result: Result, folder: Path) -> None:
    assert isinstance(result.run, Run)
    write_report(result, folder / "report.png", *stored_scene(folder, result.run))
