"""Train the network of `recon/solvers/learned.py`: python benchmarks/train_network.py OUT.npz

It needs torch, and takes 75 minutes on one core.
Copy the result to `recon/denoise/network.npz`.

Each example is a scene, a set of orthonormal rows with their noise, and the
iterate that the network itself has reached on them. A step of training advances some examples by
one iteration, and lowers the logarithm of their squared error.
"""

import sys
import time

import numpy as np
import torch
from scipy import fft
from scipy.linalg import hadamard
from torch import nn
from torch.nn import functional
from training_scenes import Scenes, log_uniform

from spcam.recon.solvers.fidelity import OperatorFidelity
from spcam.recon.solvers.learned import Iterate
from spcam.recon.transforms import haar

WIDTHS, CONDITIONS, HIDDEN = (32, 48, 64), 9, 32
BATCHES = ((32, 24), (64, 6))  # side, examples
POOLS, ITERATIONS = 6, (3, 10)
# Steps, the share of the learning rate, and whether to add grain, gaps and complete runs.
STAGES = ((36_000, 1.0, False), (24_000, 0.6, True))


class Block(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1, bias=False)
        self.second = nn.Conv2d(width, width, 3, padding=1, bias=False)
        self.film = nn.Linear(HIDDEN, 2 * width)
        self.second.weight.data *= 0.3

    def forward(self, x, hidden):
        gain, bias = self.film(hidden)[:, :, None, None].chunk(2, 1)
        return x + self.second(functional.relu(torch.addcmul(bias, self.first(x), 1 + gain)))


class Network(nn.Module):
    """The twin of `recon.denoise.network`."""

    def __init__(self):
        super().__init__()
        a, b, c = WIDTHS
        self.embed = nn.Linear(CONDITIONS, HIDDEN)
        self.mix = nn.Linear(HIDDEN, 8)
        self.head = nn.Conv2d(16, a, 3, padding=1, bias=False)
        self.tail = nn.Conv2d(a, 4, 3, padding=1, bias=False)
        self.blocks = nn.ModuleList(map(Block, (a, b, c, c, b, a)))
        self.down = nn.ModuleList(nn.Conv2d(i, o, 2, 2, bias=False) for i, o in ((a, b), (b, c)))
        self.up = nn.ModuleList(
            nn.ConvTranspose2d(i, o, 2, 2, bias=False) for i, o in ((c, b), (b, a))
        )
        for layer in (self.tail, self.mix):
            for parameter in layer.parameters():
                parameter.data *= 0.05

    def forward(self, planes, conditions):
        hidden = functional.relu(self.embed(conditions))
        gain, direct = self.mix(hidden)[:, :, None, None].chunk(2, 1)
        x = functional.pixel_unshuffle(planes * (1 + gain), 2)
        fine = self.blocks[0](self.head(x.contiguous(memory_format=torch.channels_last)), hidden)
        middle = self.blocks[1](self.down[0](fine), hidden)
        coarse = self.blocks[3](self.blocks[2](self.down[1](middle), hidden), hidden)
        middle = self.blocks[4](middle + self.up[0](coarse), hidden)
        fine = self.blocks[5](fine + self.up[1](middle), hidden)
        return functional.pixel_shuffle(self.tail(fine), 2)[:, 0] + (direct * planes).sum(1)


def low_frequencies(random, side):
    """Walsh or cosine patterns up to some rank, of which the first may be repeated."""
    natural = hadamard(side)
    matrix = natural[np.argsort((np.diff(natural) != 0).sum(axis=1))] / np.sqrt(side)
    if random.random() < 0.15:
        matrix = fft.dct(np.eye(side), axis=0, norm="ortho")
    u, v = np.indices((side, side)) * log_uniform(random, 1, 128 / side)
    v = v * (1 if random.random() < 0.9 else log_uniform(random, 0.2, 5))
    ranks = (np.sqrt(u + 1) + np.sqrt(v + 1) + 0.1 * (u + v), u + v, (u + 1) * (v + 1))
    rank = (*ranks, np.maximum(u, v))[random.choice(4, p=[0.6, 0.25, 0.08, 0.07])]
    place = np.argsort(np.argsort(rank.ravel())) / side**2
    share = min(log_uniform(random, 0.04, 1.6), 1)
    repeats = np.maximum(
        log_uniform(random, 1, 8) * (1 - (place / share) ** random.uniform(0.5, 2)), 1
    )
    repeats = (np.rint(repeats) if random.random() < 0.6 else 1) * (place < share)
    return (
        lambda image: (matrix @ image @ matrix.T).ravel(),
        lambda rows: matrix.T @ rows.reshape(side, side) @ matrix,
        repeats,
    )


def hashed_bands(random, side):
    """Random rows within each Haar band, more in the coarser; or within the whole picture."""
    levels = random.choice([0, 4], p=[0.15, 0.85])
    factor, parts, repeats = log_uniform(random, 0.004, 2), [], np.zeros((side, side))
    repeats[: side >> levels, : side >> levels] = 1
    for level in range(1, levels + 1):
        size = side >> level
        for down, across in ((0, 1), (1, 0), (1, 1)):
            strength = factor * 6.0 ** (level - 1) * (0.36 if down and across else 1)
            rate = 1.15 * strength / (1 + strength)
            part = np.s_[down * size : (down + 1) * size, across * size : (across + 1) * size]
            repeats[part] = random.random((size, size)) < (
                1 if rate > 0.85 else rate * (rate > 0.05)
            )
            parts += [part] if 0.05 < rate <= 0.85 else []
    if not levels:
        parts, repeats = [np.s_[:, :]], random.random((side, side)) < random.uniform(0.1, 0.9)
    signs = random.choice([-1, 1], (side, side))

    def forward(image):
        grid = haar.nest(haar.analyse(image, levels)) if levels else image.copy()
        for part in parts:
            grid[part] = fft.dctn(signs[part] * grid[part], norm="ortho")
        return grid.ravel()

    def adjoint(rows):
        grid = rows.reshape(side, side).copy()
        for part in parts:
            grid[part] = signs[part] * fft.idctn(grid[part], norm="ortho")
        return haar.synthesise(haar.unnest(grid, levels), grid.shape) if levels else grid

    return forward, adjoint, repeats.ravel().astype(float)


def every_pixel(random, side):
    return np.ravel, lambda rows: rows.reshape(side, side), np.ones(side**2)


class Example:
    def __init__(self, random, scene, varied):
        family = low_frequencies if random.random() < 0.65 else hashed_bands
        family = every_pixel if varied and random.random() < 0.2 else family
        forward, adjoint, repeats = family(random, len(scene))
        sigma = np.clip(np.exp(random.normal(np.log(0.45), 1.3)), 0.015, 12)
        sigma /= 1.5 if family is hashed_bands else 1
        sigma = log_uniform(random, 0.05, 10) if family is every_pixel else sigma
        if varied and family is low_frequencies and random.random() < 0.2:  # missing readings
            repeats[1:] *= random.random(len(repeats) - 1) > log_uniform(random, 0.01, 0.2)
        spread = np.median(repeats[repeats > 0]) / np.maximum(repeats, 1)
        error = sigma * log_uniform(random, 0.93, 1.07) * np.sqrt(spread)  # σ is only estimated
        values = np.where(repeats > 0, forward(scene) + random.normal(0, error), np.nan)
        fidelity = OperatorFidelity(
            scene.shape, forward, adjoint, values, sigma**2, True, spread=spread
        )
        self.scene, self.iterate = scene, Iterate(fidelity)
        self.steps = random.integers(*ITERATIONS) if repeats.min() == 0 else random.integers(1, 5)


def orthogonalised(gradient):
    """Muon's step: Newton and Schulz's iteration towards the nearest orthogonal matrix."""
    x = gradient.reshape(len(gradient), -1)
    x = x / (x.norm() + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (-4.775 * gram + 2.0315 * gram @ gram) @ x
    return x.reshape(gradient.shape)


def train(path, stage):
    """The second stage goes on from the file that the first wrote."""
    steps, peak, varied = STAGES[stage]
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    random = np.random.default_rng(stage)
    scenes, network = Scenes(random, 4000), Network().to(memory_format=torch.channels_last)
    if stage:
        network.load_state_dict({n: torch.from_numpy(w).float() for n, w in np.load(path).items()})
    inner = [p for n, p in network.named_parameters() if p.ndim == 4 and "tail" not in n]
    others = [p for p in network.parameters() if not any(p is q for q in inner)]
    adam, momenta = torch.optim.Adam(others, betas=(0.9, 0.99)), [0 * p.data for p in inner]
    pools = [
        [Example(random, scenes(side, varied), varied) for _ in range(count)]
        for side, count in BATCHES * POOLS
    ]
    start, losses = time.perf_counter(), []
    for step in range(steps):
        pool = pools[step % len(pools)]
        planes, conditions = map(np.array, zip(*(e.iterate.inputs() for e in pool), strict=True))
        output = network(torch.from_numpy(planes), torch.from_numpy(conditions))
        sigmas = torch.tensor([e.iterate.sigma for e in pool])[:, None, None]
        wanted = torch.from_numpy(np.array([e.scene - e.iterate.moved for e in pool], np.float32))
        errors = ((sigmas * output - wanted) ** 2).mean((1, 2))
        loss = torch.log(errors + 0.003).mean()
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        rate = peak * min((step + 1) / 200, 1 - step / steps)
        adam.param_groups[0]["lr"] = 1e-3 * rate
        adam.step()
        with torch.no_grad():
            for weight, momentum in zip(inner, momenta, strict=True):
                momentum.lerp_(weight.grad, 0.05)
                change = orthogonalised(weight.grad.lerp(momentum, 0.95))
                weight -= 0.004 * rate * (change + 0.02 * weight)
        for place, (example, answer) in enumerate(zip(pool, output.detach().numpy(), strict=True)):
            example.iterate.advance(answer)
            if example.iterate.step >= example.steps or not errors[place] < 200:
                pool[place] = Example(random, scenes(len(answer), varied), varied)
        losses.append(loss.item())
        if (step + 1) % 500 == 0 or step + 1 == steps:
            score, seconds = -10 / np.log(10) * np.mean(losses[-500:]), time.perf_counter() - start
            print(f"step {step + 1}: {score:.2f} dB, {seconds:.0f} s", flush=True)
            weights = {
                n: p.detach().numpy().astype(np.float16) for n, p in network.named_parameters()
            }
            np.savez_compressed(path, **weights)


if __name__ == "__main__":
    for stage in range(len(STAGES)):
        train(sys.argv[1], stage)
