"""Every way by which readings reach a picture, and the faults that can spoil them on each.

It uses only public names. The readings are made first and then played back, so that a fault may
move them.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from scipy.signal import lfilter

import spcam

from .test_recordings.definitions import walsh, zigzag

SIDE, PICTURES, NOISE = 32, 4, 1e-3
#: A fault begins after this share of the readings: in a film, in the picture `SPOILT`.
START, SPOILT = 0.58, 2


def flashes(readings, random):
    wrong = random.choice(len(readings), len(readings) // 250, replace=False)
    return readings + 0.6 * readings.max(axis=0) * np.isin(frames_of(readings), wrong)


def frames_of(readings):
    return np.arange(len(readings)).reshape(-1, *[1] * (readings.ndim - 1))


def is_later(readings):
    return frames_of(readings) >= int(START * len(readings))


def shifted(readings, shifts):
    """Frame k gets reading k + shift."""
    places = np.clip(frames_of(readings) + shifts, 0, len(readings) - 1)
    return readings[places.ravel()]


FAULTS = {
    "late": lambda y, _: shifted(y, -1),
    "lost": lambda y, _: shifted(y, 1 * is_later(y)),
    "doubled": lambda y, _: shifted(y, -1 * is_later(y)),
    "slow": lambda y, _: lfilter([0.6], [1, -0.4], y, axis=0),
    "ac": lambda y, _: lfilter([1, -1], [1, -0.99], y, axis=0),
    "inverted": lambda y, _: y.max(axis=0) - y,
    "flashes": flashes,
    "clipped": lambda y, _: np.minimum(y, np.quantile(y, 0.7, axis=0)),
    "step": lambda y, _: y * np.where(is_later(y), 0.8, 1),
    "lamp off": lambda y, _: y * np.where(is_later(y), 0.01, 1),
}
#: The kinds of finding that name each.
CAUSES = {
    "late": {"delay"},
    "lost": {"slip"},
    "doubled": {"slip"},
    "slow": {"response"},
    "ac": {"response"},
    "inverted": {"inverted"},
    "flashes": {"outliers"},
    "clipped": {"clipped"},
    "step": {"step"},
    "lamp off": {"lamp-off"},
}
#: In a film these are the scene's own doing.
OF_A_STILL = ("step", "lamp off")


def walsh_frames(cells, paired):
    on = np.einsum("ky,kx->kyx", *walsh(SIDE)[cells.T]) > 0
    return np.stack([on, ~on], axis=1).reshape(-1, SIDE, SIDE) if paired else on


@cache
def random_masks(count):
    return np.random.default_rng(5).random((count, SIDE, SIDE)) < 0.5


def played_back(readings):
    rest = iter(readings)
    return lambda frames: np.array([next(rest) for _ in frames])


@dataclass(frozen=True)
class Way:
    #: "run", "live", or the patterns of a recording: "pairs", "singles" or "masks".
    kind: str
    options: dict = field(default_factory=dict)
    pictures: int = 0
    channels: int = 0
    #: The patterns of each picture of a recording.
    count: int = SIDE**2 // 2
    scene_name: str = "camera"
    seed: int = 0

    @cached_property
    def scene(self):
        grey = spcam.load_scene(self.scene_name, SIDE)
        return grey[..., None] ** np.linspace(0.7, 1.4, self.channels) if self.channels else grey

    @cached_property
    def plan(self):
        pictures = self.pictures if self.kind == "run" else 0
        return spcam.Plan(SIDE, 0.75, pictures=pictures or None, **self.options)

    @cached_property
    def cells(self):
        """In a stream the coarse Walsh patterns recur, and the fine ones take turns."""
        cells, half = np.array(zigzag((SIDE, SIDE))), self.count // 2
        if "pictures" not in self.options:
            return cells[: self.count]
        turns = (cells[half + k % 2 :: 2][:half] for k in range(self.pictures))
        return np.vstack([[*cells[:half], *fine] for fine in turns])

    @cached_property
    def frames(self):
        if self.kind == "masks":
            return random_masks(self.count * (self.pictures or 1))
        if self.kind == "run":
            return self.plan.frames()
        is_live = self.kind == "live"
        once = self.plan.frames() if is_live else walsh_frames(self.cells, self.kind == "pairs")
        return np.tile(once, (1 if "pictures" in self.options else self.pictures or 1, 1, 1))

    @cached_property
    def healthy(self):
        light, total = np.tensordot(1.0 * self.frames, self.scene, 2), self.scene.sum(axis=(0, 1))
        if second := self.options.get("second"):
            light = np.c_[light, 0.8 * (total - light * (second == "complement"))]
        return light + total * np.random.default_rng(self.seed).normal(0.02, NOISE, light.shape)

    def results(self, readings, effort="fast", **options):
        """One result, or in live view one for each picture."""
        if self.kind == "live":
            return list(spcam.live(self.plan, played_back(readings), effort, self.pictures))
        return [spcam.reconstruct(self.source(readings), effort, **options)]

    def source(self, readings):
        if self.kind == "run":
            return spcam.Run(self.plan, readings)
        options = {"spectra": bool(self.channels), **self.options}
        if self.kind == "masks":
            return spcam.load_recording(readings, self.frames, **options)
        options["pairing"] = "interleaved" if self.kind == "pairs" else "single"
        return spcam.load_recording(readings, "walsh", SIDE, order=self.cells, **options)

    def judged(self, readings):
        """The PSNR of the worst channel of the worst picture, and all that was found. The picture
        in which a fault begins does not count."""
        results = self.results(readings)
        images = np.reshape([each.image for each in results], (-1, SIDE**2, self.channels or 1))
        images = np.delete(images, SPOILT, axis=0) if self.pictures else images
        truth = self.scene.reshape(SIDE**2, -1)
        gains = np.sum(images * truth, axis=1) / (np.sum(images**2, axis=1) + 1e-300)
        errors = np.mean((np.abs(gains[:, None]) * images - truth) ** 2, axis=1)
        return -10 * np.log10(errors.max()), [f for each in results for f in each.findings]

    @cached_property
    def best(self):
        return self.judged(self.healthy)

    def spoilt(self, fault, channel=None):
        """The fault is in all channels, or in one."""
        readings = FAULTS[fault](self.healthy, np.random.default_rng([self.seed, 1]))
        if channel is None:
            return readings
        return np.where(np.arange(self.healthy.shape[1]) == channel, readings, self.healthy)


WALSH, FILM = {"noise": NOISE}, {"pictures": PICTURES}
WAYS = {
    "run": Way("run", WALSH),
    "run of tables": Way("run"),
    "run in colour": Way("run", WALSH, channels=3),
    "run with a reference": Way("run", WALSH | {"second": "reference"}),
    "run with a complement": Way("run", WALSH | {"second": "complement"}),
    "film": Way("run", WALSH, PICTURES),
    "film in colour": Way("run", WALSH, PICTURES, channels=3),
    "recording": Way("pairs"),
    "recording of spectra": Way("pairs", channels=10),
    "recording of masks": Way("masks", count=700),
    "sets": Way("pairs", {}, PICTURES, count=256),
    "stream": Way("pairs", FILM, PICTURES, count=256),
    "stream of masks": Way("masks", FILM, PICTURES, count=600),
    "live": Way("live", WALSH, PICTURES),
    "live in colour": Way("live", WALSH, PICTURES, channels=3),
    "live with a reference": Way("live", WALSH | {"second": "reference"}, PICTURES),
}
