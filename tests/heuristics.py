"""The heuristics of the checks: for each, the value that switches it off, and what needs it.

That is a bench of `corpus.py`, or a test that fails without it. No bench here needs those with
None: most limit the time or guard a statistic against too few readings, and `_FLICKER` shapes the
frames that `auto` shows.
"""

from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
from numpy import inf

from spcam.recon.calibration.model import Response


def unchanged(value):
    return value


_BY_MODULE = {
    "imaging.calibration": {
        "_DETAIL_GROWTH": (inf, "healthy 61"),
        "_FAR_ROW_Z_SCORE": (inf, "points 5"),
        "_with_likelier_level": (unchanged, "surveyed 63"),
        "_with_noise_floor": (lambda picture, _: picture.measured, "slow 14"),
    },
    "imaging.check": {
        "_MOST_REPAIRS": (1, "way 9"),
        "_UNLIKE_BAND": (inf, "test_a_fault_of_one_channel_is_mended_there_and_says_which"),
        "_with_lit_edges": (unchanged, "surveyed 92"),
    },
    "imaging.film_solving": {
        "_EXACT": (0, None),
        "_HELPING_PICTURES": (0, "film 8"),
    },
    "imaging.live": {
        "_FEWEST_CHECKED_FRAMES": (0, None),
        "_MENDING_PICTURES": (1, None),
        "_QUIET": (0, None),
    },
    "imaging.picture_problems": {
        "_UNBLURRING_PASSES": (0, "test_points_that_the_edge_loss_blurs_are_decoded_sharp"),
    },
    "imaging.repairs.clipping": {
        "_FEWEST_CLIPPED": (1, None),
        "_HEAP": (0, "unusual 62"),
    },
    "imaging.repairs.coupling": {
        "_BLOCK_FRAMES": (1, "slow 0"),
        "_SLOWEST_DROOP": (1e-9, "test_a_healthy_run_is_calibrated_once"),
        "_by_darks": (lambda _: (0, 1), "slow 18"),
        "_by_level": (lambda _: (0, 1), "slow 0"),
    },
    "imaging.repairs.lag": {
        "_LEAK_ERROR": (1e-9, None),
        "_MOST_LEAK_ERROR": (inf, "surveyed 81"),
        "_PROBED_LEAK": (0, "test_a_slow_detector_is_undone_without_references"),
        "_of_two_terms": (lambda now, leak, _: Response(leak, leak), "slow 1"),
    },
    "imaging.repairs.lamp_steps": {
        "_DARK_NATS": (np.full(3, 16), "surveyed 87"),
        "_LEVEL_ERROR": (0, "lamp 31"),
        "_LOSS_ERROR": (0, "test_a_target_in_pairs_is_left_alone"),
        "_OFF": (0, "surveyed 4"),
        "_WIDTHS": ((8,), "surveyed 27"),
    },
    "imaging.repairs.motion": {
        "_COARSE_ROWS": (0, "moved 8"),
        "_COSINES": (2, "moved 14"),
        "_REPEAT_NATS": (inf, "unusual 48"),
        "_VALUE_ERROR": (0, "moved 12"),
        "_by_chequers": (lambda _: (0, 0), "surveyed 26"),
        "_by_halves": (lambda _: (0, 0), "surveyed 79"),
        "_by_repeats": (lambda _: (0, 0), "moved 2"),
        "_by_trend": (lambda _: (0, 0), "moved 6"),
    },
    "imaging.repairs.options": {
        "_DELAYS": ((0,), "surveyed 39"),
        "_RINGING_NATS": (0, "test_a_healthy_run_is_calibrated_once"),
    },
    "imaging.repairs.outliers": {
        "_ADDED_ROUGHNESS": (-inf, "surveyed 44"),
        "_BLACK": (-inf, "surveyed 44"),
        "_BLINK": (inf, "film 1"),
        "_DARKENING": (inf, "flashed 15"),
        "_FAR_Z_SCORE": (3, "flashed 7"),
        "_MOST_OUTLIERS": (inf, "healthy 25"),
        "_MOST_SUSPECTS": (2, "flashed 1"),
        "_NEIGHBOURS": (256, "film 2"),
        "_RINGING": (0, "surveyed 44"),
        "_RULING_POWER": (inf, "ruling 0"),
    },
    "imaging.repairs.proposal": {
        "_OVERWHELMING": (inf, "slow 0"),
        "_keeps_edges": (lambda *_: True, "test_a_first_reading_that_is_too_low_is_no_delay"),
    },
    "imaging.repairs.references": {
        "_MOST_SLIPS": (0, "surveyed 48"),
        "_ROUNDS": (1, "way 8"),
        "_UNSURE_NATS": (0, "test_each_fault_that_is_left_is_told"),
    },
    "imaging.repairs.slips": {
        "_FEWEST_PAIRS": (1, None),
        "_UNSURE_NATS": (1e-9, None),
        "_VOTE_NATS": (1e3, "way 4"),
    },
    "imaging.repairs.unsteady_lamp": {
        "_DROPOUT": (inf, "lamp 1"),
        "_LEAST_JUMP": (inf, "surveyed 37"),
        "_unexplained": (lambda _: 0, "points 8"),
    },
    "imaging.score": {
        "_LARGEST_GREY_VALUE": (1.2, None),
        "_LARGEST_VALUE": (inf, "film 1"),
        "_bench_nats": (lambda *_: 0, "surveyed 62"),
        "_stretch_nats": (lambda *_: 0, "surveyed 19"),
        "_unused_nats": (lambda *_: 0, "surveyed 4"),
    },
    "imaging.warnings": {
        "_ALIKE": (inf, "test_an_eventful_run_opens_as_it_did"),
        "_ALIKE_Z_SCORE": (inf, "test_an_eventful_run_opens_as_it_did"),
        "_BEND": (0, "healthy 40"),
        "_BEND_PER_LOSS": (0, "surveyed 126"),
        "_BEND_Z_SCORE": (0, "healthy 47"),
        "_CLEAR_EDGES": (-inf, None),
        "_EVEN_GUESSED_NOISE": (0.04, "unusual 45"),
        "_EVEN_NOISE": (0, "surveyed 86"),
        "_FEWEST_ROWS": (6, "small 2"),
        "_FEWEST_WALSH_ROWS": (24, "flashed 9"),
        "_HOLDOUT_Z_SCORE": (inf, "surveyed 79"),
        "_LOUD": (1, None),
        "_MOST_LOSS": (0, "surveyed 17"),
        "_MOST_NOISE": (0, "surveyed 21"),
        "_NEGATIVE_ENERGY": (inf, "test_a_few_deep_shadows_are_warned_of"),
        "_ONE_PATTERN": (inf, "test_a_ruling_is_no_flash"),
        "_QUIET": (0.99, "small 20"),
    },
    "recon.calibration.alignment": {
        "REACH": (2, "surveyed 115"),
        "_CHANGE_COST": (0.01, None),
        "_CLEAR_MARK": (1, None),
        "_FAINT_MARK": (0, "test_the_references_are_found_where_they_are"),
        "_MARK_Z_SCORE": (0, None),
        "_UNLIKE_SHARE": (1, "surveyed 57"),
    },
    "recon.calibration.edges": {
        "_LEAST_GAIN": (1e-9, "unusual 21"),
    },
    "recon.calibration.lamp_tracker": {
        "_AFRESH_ROUND": (0, "lamp 36"),
        "_JUMPS_APART": (0, "long lamp 3"),
        "_JUMP_NATS": (0, "lamp 36"),
        "_LATER_ROUNDS": (1, "long lamp 3"),
        "_LEAST_SIGNAL": (1e-9, "points 8"),
        "_MISFIT_Z_SCORE": (1e9, "long lamp 3"),
        "_MOST_FACTOR": (1e3, "lamp 36"),
        "_MOST_LINES": (1, "lamp 0"),
        "_NEIGHBOURS": (1001, "lamp 14"),
        "_PULSE_GROUPS": ((), "lamp 18"),
        "_ROUNDS": (6, "lamp 18"),
        "_SPARING": (1e-9, "points 8"),
        "_side_doubts": (lambda _, jumps: 0 * jumps, "lamp 18"),
    },
    "recon.calibration.level": {
        "_BEND": (10, "healthy 43"),
        "_BIN_SAMPLES": (1, "healthy 43"),
        "_DEGREE": (1, "slow 9"),
        "_DETAIL_Z_SCORE": (-1e9, "second 24"),
        "_DRIFT": (10, "test_late_readings_are_still_realigned"),
        "_DROPOUT": (-inf, "test_a_real_chart_has_edge_loss_and_one_dropout"),
        "_FREEDOM": (1e9, "surveyed 4"),
        "_GAUSS_NEWTON_STEPS": (1, "surveyed 92"),
        "_KNOTS": (2, "healthy 4"),
        "_LOSS_DETAIL": (1e-9, "real 4"),
        "_LOSS_SHAPE": (1e-9, "healthy 34"),
        "_NEIGHBOURS": (1001, "surveyed 130"),
        "_PLATEAUS": (np.array([1e-3]), "surveyed 4"),
    },
    "recon.calibration.level_update": {
        "_KNOT_FRAMES": (10**9, None),
    },
    "recon.calibration.lines": {
        "_FEWEST_CYCLES": (1, "lamp 36"),
        "_LINE_NATS": (0, "lamp 36"),
        "_PADDING": (1, "lamp 40"),
    },
    "recon.calibration.model": {
        "_CLEAR_Z_SCORE": (0, "small 3"),
        "_LEAST_LOSS": (0, "test_a_complete_plan_gives_the_scene_back"),
    },
    "recon.calibration.model_fit": {
        "_DEGREE": (0, "slow 18"),
        "_DIMMEST": (1e-9, "film 6"),
        "_EXACT_LOSS_Z_SCORE": (0, "surveyed 56"),
        "_FEWEST_ROWS": (1, None),
        "_LEAST_GAIN": (inf, "test_a_real_chart_has_edge_loss_and_one_dropout"),
        "_LIGHT_Z_SCORE": (0, "surveyed 125"),
        "_LOSS_Z_SCORE": (-1, "slow 7"),
        "_with_reference_variance": (lambda _, samples, variances: samples, "film 15"),
    },
    "recon.calibration.noise": {
        "_CAUTION": (0.5, "surveyed 22"),
        "_UNKNOWN_EXCESS": (0.01, "moved 7"),
    },
    "recon.calibration.regression": {
        "_LARGEST_STEP": (1e3, "film 2"),
        "_UPDATES": (1, "surveyed 126"),
        "_WALK_NATS": (0, "unusual 68"),
    },
    "recon.calibration.residuals": {
        "_BEND_ERROR": (0, "lamp 37"),
        "_FEWEST_VALUES": (3, None),
        "_LOSS_ERROR": (0, "lamp 5"),
        "_MOST_NATS": (1e12, "film 6"),
        "_TOTAL_ERROR": (0, "healthy 25"),
        "_USUAL_NATS": (0, "surveyed 75"),
    },
    "recon.calibration.robust": {
        "_CUT_Z_SCORE": (1e9, "surveyed 118"),
    },
    "recon.calibration.scatter": {
        "_FINE_DETAIL": (0, "small 24"),
        "_POISSON_FREEDOM": (1e-3, None),
        "_quietest": (lambda *_: [], "small 26"),
        "_repeat_estimates": (lambda *_: [], "surveyed 14"),
    },
    "recon.calibration.second_detector": {
        "_CLEAR_POWER": (1e9, "second 29"),
        "_DRIFT_TERMS": (0, "second 19"),
        "_FAILURE_FRAMES": (1, "second 27"),
        "_LEAST_SHARE": (0, "test_a_reference_with_hum_of_its_own_does_a_recording_no_harm"),
        "_LARGEST_DRIFT": (inf, "test_a_second_detector_that_fails_in_a_film_is_dropped"),
        "_LARGEST_FLICKER": (1.9, "second 27"),
        "_LEAST_SWING": (0, "second 12"),
        "_SHARED_ERRORS": (np.full(3, 1e-9), "second 29"),
        "_SPECTRUM_BINS": (1, "second 29"),
        "_SWING_Z_SCORE": (0, "film 8"),
        "_UNSHARED_CHANGE": (inf, "second 5"),
    },
    "recon.calibration.signed_values": {
        "_DOUBTFUL_Z_SCORE": (1e9, "slow 21"),
    },
    "recon.calibration.unsteady_lamp": {
        "FEWEST": (4, None),
        "_FLICKER": (inf, None),
        "_COLOUR_NATS": (inf, "lamp 18"),
        "_LIGHT_Z_SCORE": (0, "film 5"),
        "_ROUNDING": (0, "unusual 21"),
        "_drift": (lambda lamp, _: np.full(len(lamp), np.nanmedian(lamp)), "long lamp 3"),
    },
}
HEURISTICS = {
    f"{module}.{name}": entry for module, own in _BY_MODULE.items() for name, entry in own.items()
}
#: These bound the time or the memory, or are part of a method, and so cannot be switched off.
SIZES = {
    "imaging.check": ["FEW_CHANNELS"],
    "imaging.film_solving": ["_KEPT_PICTURES"],
    "imaging.findings": ["_MOST_OF_A_KIND"],
    "imaging.live": ["_MOST_CHECKED_FRAMES", "_BETWEEN_CHECKS", "_CHECK_LAG"],
    "imaging.observation": ["_ROUNDING"],
    "imaging.picture_problems": ["_WINDOW_PICTURES"],
    "imaging.repairs.options": ["_MOST_PIXELS"],
    "imaging.solving": ["_LARGE_PIXELS"],
    "recon.calibration.lamp_tracker": ["_LONG_READINGS"],
    "recon.calibration.level": [
        "_MOST_SAMPLES",
        "_PIECE_FRAMES",
        "_WALK_BINS",
        "_MOST_LINES",
        "_RIPPLE",
    ],
    "recon.calibration.regression": ["_RUNG", "_DEAD", "_BLOCK"],
    "recon.calibration.residuals": ["_LONGEST_LEG"],
    "recon.calibration.smoother": ["_OWN"],
}


def switched_off(name):
    """None switches nothing off."""
    return patch(f"spcam.{name}", HEURISTICS[name][0]) if name else nullcontext()
