"""Distributed, continuous sensing (M, section III).

Each of ℓ sites has a sketch of its part of a signal. A site reports a row only when it has moved
by more than γ / ℓ from what the coordinator last heard, so the coordinator's sum is always within
γ of the sketch of the whole. The message format is in docs/sensing.md.
"""

import secrets
import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spcam.recon.arrays import Array
from spcam.recon.checks import real, whole
from spcam.recon.errors import InputError
from spcam.recon.sparse import sizing
from spcam.recon.sparse.nonzeros import numbers
from spcam.recon.sparse.sketcher import MAX_ROWS

_HEAD = struct.Struct("<BHII")  # kind, site, that site's life, number of the message
_CHANGES, _SNAPSHOT = 1, 2


def _to_varints(values: Array) -> bytes:
    """LEB128: seven bits a byte, lowest first, with the top bit set on all bytes but the last."""
    rest = values[:, None] >> np.arange(0, 63, 7)
    used = (rest > 0) | (np.arange(9) == 0)
    return ((rest & 127) + 128 * (rest > 127))[used].astype(np.uint8).tobytes()


def _from_varints(data: bytes) -> Array:
    raw = np.frombuffer(data, np.uint8).astype(np.int64)
    starts = np.flatnonzero(np.concatenate([[True], raw[:-1] < 128])[: len(raw)])
    place = np.arange(len(raw)) - np.repeat(starts, np.diff(starts, append=len(raw)))
    return np.add.reduceat((raw & 127) << 7 * place, starts) if len(raw) else raw


@dataclass(frozen=True)
class _Terms:
    """What all parties must agree on. It is mixed into each message's checksum."""

    rows: int
    sites: int
    gamma: float

    @classmethod
    def checked(cls, rows: int, sites: int, gamma: float) -> "_Terms":
        rows, sites = whole("rows", rows, 1, MAX_ROWS), whole("sites", sites, 1, 2**16)
        return cls(rows, sites, real("gamma", gamma, above=0))

    @property
    def step(self) -> float:
        return self.gamma / self.sites

    def checksum(self, body: bytes) -> bytes:
        terms = struct.pack("<QQd", self.rows, self.sites, self.gamma)
        return struct.pack("<I", zlib.crc32(terms + body))


def tracking_gamma(k: int, epsilon: float, p: float, scale: float = 1.0) -> float:
    """The `gamma` at which tracked rows keep the promise of a design (Muthukrishnan's Theorem 3).

    A `primes` or `selective` design with the same `k`, `epsilon` and `p` then gives, at any time,
    an error² of at most that of the best k terms, plus ε times the worst such error of the class.

    Parameters
    ----------
    k : int
        The number of entries in an answer.
    epsilon : float
        The ε of that bound.
    p : float
        The i-th largest entry of the whole signal is always at most `scale` x i^(-1/p).
    scale : float, default 1.0
        In the sketch's units.

    Returns
    -------
    float
        The `gamma` to give each site.

    Examples
    --------
    >>> round(tracking_gamma(4, 0.5, 0.4), 5)
    0.0003
    """
    k, epsilon, p = whole("k", k, 1), real("epsilon", epsilon, 1e-6, 1), real("p", p, 0.01, 0.99)
    # A bit test weighs one row against the difference of two, so it is off by up to 3 γ; and an
    # estimate by one more.
    return sizing.accuracy(k, epsilon, real("scale", scale, 0) * sizing.worst_error(k, p)) / 4


class Site:
    """One of several places that each sketch a part of a signal, and report its changes.

    Parameters
    ----------
    number : int
        Of this site, from 0.
    rows : int
        The length of a sketch.
    sites : int
        How many sites there are.
    gamma : float
        The most by which a row of the coordinator's sum may be off; see `tracking_gamma`.
    """

    def __init__(self, number: int, *, rows: int, sites: int, gamma: float) -> None:
        self._terms = _Terms.checked(rows, sites, gamma)
        self._number = whole("the site's number", number, 0, sites - 1)
        self._told, self._sent = np.zeros(rows, np.int64), 0
        self._life = secrets.randbits(32)  # tells a restarted site from a repeated message

    def report(self, sketch: ArrayLike) -> bytes:
        """The message that brings the coordinator up to date.

        Parameters
        ----------
        sketch : array_like
            The site's present sketch.

        Returns
        -------
        bytes
            But for the first, a message is empty if nothing has moved enough.
        """
        steps = numbers("the sketch", sketch) / self._terms.step
        if len(steps) != len(self._told):
            raise InputError(f"the sketch has length {len(steps):,}, not {len(self._told):,}")
        if np.abs(steps).max() > 2**50:
            raise InputError("gamma is below the rounding error of this sketch; raise it")
        rows = np.flatnonzero(np.abs(steps - self._told) > 1)
        changes = np.rint(steps[rows]).astype(np.int64) - self._told[rows]
        self._told[rows] += changes
        if not self._sent:
            return self.snapshot()
        return self._message(_CHANGES, rows, changes) if len(rows) else b""

    def snapshot(self) -> bytes:
        """All that has been reported so far, for a coordinator that has missed something."""
        rows = np.flatnonzero(self._told)
        return self._message(_SNAPSHOT, rows, self._told[rows])

    def _message(self, kind: int, rows: Array, changes: Array) -> bytes:
        self._sent += 1
        pairs = np.stack([np.diff(rows, prepend=0), (changes << 1) ^ (changes >> 63)], axis=1)
        body = _HEAD.pack(kind, self._number, self._life, self._sent) + _to_varints(pairs.ravel())
        return body + self._terms.checksum(body)


class Coordinator:
    """Adds up the sites' reports. Each site's messages must arrive in order.

    Parameters
    ----------
    rows : int
        The length of a sketch.
    sites : int
        How many sites there are.
    gamma : float
        The most by which a row of the coordinator's sum may be off.
    """

    def __init__(self, *, rows: int, sites: int, gamma: float) -> None:
        self._terms = _Terms.checked(rows, sites, gamma)
        self._told, self._heard = np.zeros((sites, rows), np.int64), [0] * sites
        self._lives: list[list[int]] = [[] for _ in range(sites)]

    @property
    def sketch(self) -> Array:
        """Within γ, in every row, of the sum of the sketches that the sites last had."""
        return self._told.sum(axis=0) * self._terms.step

    @property
    def noise(self) -> float:
        """The `noise` to decode `sketch` with: each site is off by up to γ / ℓ, independently."""
        return float(self._terms.gamma / np.sqrt(3 * self._terms.sites))

    def receive(self, message: bytes) -> None:
        """Take in one message. An empty or repeated one does nothing; a bad one changes nothing.

        Parameters
        ----------
        message : bytes
            From `Site.report` or `Site.snapshot`.

        Raises
        ------
        InputError
            If it is damaged, or follows a gap.
        """
        if not message:
            return
        body, checksum = bytes(message[:-4]), bytes(message[-4:])
        if len(body) < _HEAD.size or checksum != self._terms.checksum(body):
            raise InputError(
                "the message is damaged, or its site has other rows, sites or gamma; send it again"
            )
        kind, site, life, number = _HEAD.unpack_from(body)
        lives = self._lives[site]
        heard = self._heard[site] if life in lives else 0
        if life in lives[:-1] or number <= heard:
            return
        if kind == _SNAPSHOT:
            self._told[site] = 0
        elif number != heard + 1:
            raise InputError(
                f"message {heard + 1} of site {site} is missing; send it, or that site's snapshot()"
            )
        if life not in lives:
            lives.append(life)
        gaps, changes = _from_varints(body[_HEAD.size :]).reshape(-1, 2).T
        self._told[site, np.cumsum(gaps)] += (changes >> 1) ^ -(changes & 1)
        self._heard[site] = number
