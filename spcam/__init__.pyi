from .capture.acquisition import acquire, resume
from .capture.aligning import Alignment, align
from .capture.benches import open_bench
from .capture.diagnosis import Diagnosis, check_bench
from .capture.lamp_check import LampSpectrum
from .capture.simulation import SCENES, load_film, load_scene, simulated_bench
from .capture.streaming import live
from .capture.twin import fit_bench
from .errors import BenchError, FileError, InputError, SpcamError
from .hardware.bench import Bench
from .imaging.problem import Problem, problem
from .imaging.reconstruction import reconstruct
from .imaging.result import Result
from .imaging.sensing import Spot, locate_beam, pixel_sketch
from .plans.exporting import export_patterns
from .plans.plan import Plan
from .plans.storage import load_plan, save_plan
from .recon.findings import Finding
from .recon.sparse import make_design
from .recon.sparse.design import Decoded, Design
from .recon.sparse.quantiles import EnergySketch, make_energy_sketch
from .recon.sparse.tracking import Coordinator, Site, tracking_gamma
from .recordings.opening import load_recording
from .recordings.recording import Recording
from .reporting.report import psnr, ssim, write_report
from .runs.importing import load_readings
from .runs.run import Run, load_run
from .studies.figures.making import FIGURES, make_figures
from .studies.sweeping import sweep

__version__: str
__all__ = [
    "FIGURES",
    "SCENES",
    "Alignment",
    "Bench",
    "BenchError",
    "Coordinator",
    "Decoded",
    "Design",
    "Diagnosis",
    "EnergySketch",
    "FileError",
    "Finding",
    "InputError",
    "LampSpectrum",
    "Plan",
    "Problem",
    "Recording",
    "Result",
    "Run",
    "Site",
    "SpcamError",
    "Spot",
    "acquire",
    "align",
    "check_bench",
    "export_patterns",
    "fit_bench",
    "live",
    "load_film",
    "load_plan",
    "load_readings",
    "load_recording",
    "load_run",
    "load_scene",
    "locate_beam",
    "make_design",
    "make_energy_sketch",
    "make_figures",
    "open_bench",
    "pixel_sketch",
    "problem",
    "psnr",
    "reconstruct",
    "resume",
    "save_plan",
    "simulated_bench",
    "ssim",
    "sweep",
    "tracking_gamma",
    "write_report",
]
