"""The photodiode firmware's behaviour, in Python. The tests also run the compiled firmware."""

import numpy as np

from spcam.hardware.frames import Array
from spcam.hardware.link import messages
from spcam.hardware.link.messages import Flag, Identity, Mode, Refusal
from spcam.hardware.link.responder import Refused, Responder
from spcam.sim.emulators.faults import Faults
from spcam.sim.emulators.rig import Rig

BUFFER_BYTES, STEPS = 64, 1024
_ABILITIES = messages.TAKES_TRIGGERS | messages.HAS_SECOND_PIN


class ArduinoEmulator(Responder):
    identity = Identity(
        messages.VERSION, _ABILITIES, BUFFER_BYTES, 400, 0, 1, 4, "emulated photodiode"
    )

    def __init__(self, rig: Rig, reference_v: float, faults: Faults) -> None:
        super().__init__()
        self._rig, self._step_v, self._mishap = rig, reference_v / STEPS, faults.triggers
        self._fast = faults.fast
        self._random = np.random.default_rng([faults.seed, 1])
        self._mode, self._triggers, self._period_us = Mode.NOW, 0, 0
        rig.on_triggers = self._on_triggers

    def _status(self) -> tuple[int, float]:
        return self._triggers, STEPS - 1

    def _keep(self, volts: Array, mistimed: Array) -> None:
        volts = volts[:, : self._records["value"].shape[1]]
        flags = np.where(
            mistimed, Flag.MISTIMED, np.where(np.isnan(volts).any(axis=1), Flag.CLIPPED, Flag.GOOD)
        )
        room = self._count - len(self._records)
        self._store(volts[:room] / self._step_v, flags[:room])
        self._triggers += len(volts)

    def _on_triggers(self, volts: Array, period_us: int) -> None:
        if self._batch < 0 or self._mode == Mode.NOW:
            return
        missed, stray = self._random.random((2, len(volts))) < self._mishap
        edges = np.sort(np.concatenate([np.flatnonzero(~missed), np.flatnonzero(stray) + 0.5]))
        if self._mode == Mode.LEAD and (missed | stray).any():  # the board waits, out of step
            edges = edges[edges < np.argmax(missed | stray)]
        gaps = np.diff(edges, prepend=edges[:1] - self._period_us / period_us) * period_us
        self._keep(volts[edges.astype(int)], np.abs(gaps - self._period_us) > self._period_us / 4)

    def on_arm(self, payload: bytes) -> None:
        batch, count, mode, samples, _, self._period_us = messages.ARM.unpack(payload)
        pins, mode = 1 + (mode >= messages.BOTH_PINS), mode % messages.BOTH_PINS
        if not (0 < count * pins <= self.identity.most_frames and samples and mode <= Mode.LEAD):
            raise Refused(Refusal.BAD_REQUEST)
        if batch == self._batch:
            return
        self._batch, self._count, self._mode, self._triggers = batch, count, mode, 0
        self._records = np.zeros(0, self.identity.record(pins))
        if mode == Mode.NOW:
            self._keep(
                np.array([self._rig.sample_both() for _ in range(count)]), np.zeros(count, bool)
            )
        elif mode == Mode.LEAD:
            self._rig.step((self._period_us + self._period_us // 50 + 20) / (1 + self._fast))

    def on_stop(self, payload: bytes) -> None:
        self._batch = -1
