"""The solvers' constants that were fitted on the tuning pictures, which no benchmark scores.

`benchmarks/fit_constants.py` fits them, but for four of `Refinement` that were set by eye.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Refinement:
    """Of `recon.solvers.refine`. An error is the rms one of the starting picture."""

    momentum: float = 0.75
    #: Over n local steps the threshold falls from first / n^first_power to last / n of the error.
    local_first: float = 3.1
    local_first_power: float = 0.3
    local_last: float = 5.0
    local_last_most: float = 1.2
    grouped_first: float = 0.6
    grouped_last: float = 0.17
    #: For each denoiser: the share of the noise in its variance, and the step of the data's prox.
    local_noise_share: float = 0.23
    local_step: float = 1.45
    grouped_noise_share: float = 0.04
    grouped_step: float = 4.5
    #: The groups' λ, over the denoiser's variance and the pixels of a patch.
    group_level: float = 2.0
    #: Beside the groups, the local denoiser has this weight for all noise, and this strength.
    helper_weight: float = 0.4
    helper_level: float = 5.0
    #: A picture from total variation has this error, for each unit of its own rms gradient.
    tv_error: float = 0.3
    # These four were set by eye, not fitted: they take away streaks that PSNR hardly counts.
    #: How fast a region stops being flat, as its squared gradient or the noise grows.
    flat_gradient_weight: float = 80.0
    flat_noise_weight: float = 30.0
    #: Refinement is believed even there if it changes this many times the squared error.
    flat_change: float = 4.0
    #: In a flat region, ripples below this share of the error are smoothed away.
    ripple_share: float = 0.27


REFINEMENT = Refinement()


@dataclass(frozen=True)
class Local:
    """Of the local denoiser in `recon.denoise`. A power is of a coefficient and its neighbours."""

    dct_share: float = 0.58
    dct_own: float = 0.37
    haar_own: float = 0.53
    haar_other_bands: float = 0.04
    #: The noise that the fine and the coarse Haar level assume, and the diagonal's share of that.
    haar_fine: float = 0.93
    haar_coarse: float = 0.41
    haar_diagonal: float = 0.7


LOCAL = Local()


@dataclass(frozen=True)
class Prior:
    """Of belief propagation: what `recon.banded.prior` expects of a level's details."""

    #: Taps that interpolate a detail from the means beside it.
    near: float = 0.162
    far: float = 0.019
    #: A detail's first variance: from the coarser level's squared slope across the band's edges,
    #: its slope along them, and its curvature; a diagonal's from the twist and both slopes.
    slope: float = 0.034
    side_slope: float = 0.0016
    curve: float = 0.114
    twist: float = 0.045
    diagonal_slope: float = 0.00013
    #: Of the band's mean, so that no place is ruled out.
    floor: float = 0.0015
    #: Later variances: shares of the first one, of the energy found nearby, and of other bands'.
    keep: float = 0.16
    own: float = 0.023
    along: float = 0.33
    across: float = 0.034
    corner: float = 0.0055
    other_bands: float = 0.012
    others_on_diagonal: float = 0.0018
    #: The power to which the buckets' evidence of a band's energy is followed.
    trust: float = 0.8
    #: A detail is drawn from one of five Gaussians, each `widening` times the last in variance.
    weights: tuple[float, ...] = (0.177, 0.529, 0.273, 0.021, 0.0003)
    widening: float = 3.5


PRIOR = Prior()


@dataclass(frozen=True)
class Choosing:
    """Of `recon.adaptive.choosing`."""

    #: Details in a shared bucket.
    load: float = 4.0
    #: A detail is alone in its bucket with this many times the variance of the last one in reach.
    alone: float = 2.5
    #: A table's worth is multiplied by this for each level above the finest.
    coarser: float = 1.1


CHOOSING = Choosing()


@dataclass(frozen=True)
class Forecast:
    """Of `recon.forecast`; a contrast is the root of the factor in its spectrum."""

    #: A coefficient's variance falls as its frequency, in this norm, to the power -slope.
    slope: float = 2.75
    roundness: float = 0.8
    #: Where the share c of a block is measured, (1 - c)^sparsity_gain stays unknown.
    sparsity_gain: float = 3.4
    noise_gain: float = 1.8
    #: A picture's own error is the forecast x own_share x (mean / rms of its slopes)^texture_power.
    own_share: float = 1.7
    texture_power: float = 0.84
    #: The contrast of a photograph whose white is 1, and its mean.
    contrast: float = 0.27
    mean: float = 0.43


FORECAST = Forecast()


@dataclass(frozen=True)
class Noisy:
    """For noisy readings. The levels of `recon.denoise.scales` are over the noise's variance."""

    first_level: float = 1.9
    second_level: float = 1.0
    group_level: float = 7.0
    #: The smaller picture's weight falls to 0 at this share of its highest frequency.
    coarse_reach: float = 1.2
    #: Plug-and-play with any denoiser ends at this σ, in noise and in starting error; and its step.
    last_noise: float = 0.5
    last_error: float = 0.3
    step: float = 1.8
    #: Between these ratios of noise to contrast, the answer passes to the denoiser with coarse
    #: scales, and to the network. Efforts below `best` change to the network at once.
    scales_from_to: tuple[float, float] = (0.6, 1.5)
    network_from_to: tuple[float, float] = (0.03, 0.7)
    #: The network's largest share at `best`: the two solvers' errors differ, and partly cancel.
    network_share: float = 0.8
    fast_network_from: float = 0.4


NOISY = Noisy()


@dataclass(frozen=True)
class Film:
    """Sizes of pictures are shares of the contrast, or of `error_scale` times what a picture's
    neighbour misses of its readings, if that is less."""

    error_scale: float = 4.0
    #: Of the flow: a change under this share of the contrast is none, and a larger one's weight
    #: falls by this power; the weight of the flow's bends; the bends, in pixels a cell, between
    #: which they count by their size; and what a pair of pictures keeps of its neighbour's say.
    least_change: float = 0.08
    robust: float = 0.3
    stiffness: float = 3.0
    soft_bend: float = 0.003
    edge_bend: float = 0.5
    flow_memory: float = 0.3
    #: The standard deviation of the first steps and of the last; the noise's share in the last.
    first: float = 1.2
    last: float = 0.45
    last_noise: float = 0.45
    #: The variances of the data's prox, of the local denoiser and of the network, over the step's.
    step: float = 4.0
    level: float = 6.0
    network_level: float = 1.8
    #: The variance of what is new in a picture: at rest; more for each pixel of motion up to one;
    #: more in the first round, and the share of that in each next; and over what is seen to change.
    least_new: float = 0.004
    moving_new: float = 0.0025
    first_new: float = 1.2
    first_new_kept: float = 0.4
    new: float = 0.6


FILM = Film()
#: Without the pictures to come, less change can be seen, and the flow is less sure.
LIVE = Film(last_noise=0.7, step=2.0, least_new=0.002, moving_new=0.012, new=0.2)
