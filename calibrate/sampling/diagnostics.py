"""Rank-normalised split R-hat and effective sample sizes (Vehtari and others, 2021), for arrays of (chain, draw)."""

import numpy as np
from scipy import fft, special

from calibrate.parameters import Array


def rhat(chains: Array) -> float:
    """The larger of the bulk and the folded R-hat. Infinite if the chains never moved."""
    halves = _split(chains)
    return max(_plain_rhat(_normal_ranks(halves)), _plain_rhat(_normal_ranks(np.abs(halves - np.median(halves)))))


def ess_bulk(chains: Array) -> float:
    return _plain_ess(_normal_ranks(_split(chains)))


def ess_tail(chains: Array) -> float:
    """The smaller of the effective sample sizes of the 5% and 95% quantiles."""
    return min(_plain_ess(_split(chains <= level)) for level in np.quantile(chains, [0.05, 0.95]))


def _split(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]]).astype(float)


def _normal_ranks(chains: Array) -> Array:
    _, places, counts = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return np.asarray(special.ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[places].reshape(chains.shape))


def _plain_rhat(chains: Array) -> float:
    if not np.ptp(chains, axis=1).any():
        return np.inf
    draws = chains.shape[1]
    return float(np.sqrt(chains.mean(axis=1).var(ddof=1) / chains.var(axis=1, ddof=1).mean() + (draws - 1) / draws))


def _plain_ess(chains: Array) -> float:
    if not np.ptp(chains):
        return 0.0
    draws, means = chains.shape[1], chains.mean(axis=1)
    length = fft.next_fast_len(2 * draws)
    power = np.abs(fft.rfft(chains - means[:, None], length)) ** 2
    autocovariance = fft.irfft(power.mean(axis=0), length)[:draws] / draws
    within = autocovariance[0] * draws / (draws - 1)
    correlation = 1 - (within - autocovariance) / (autocovariance[0] + means.var(ddof=1))
    correlation[0] = 1.0
    # Geyer's rule: sums of neighbouring pairs are positive and falling, until noise takes over.
    pairs = correlation[: 2 * ((draws - 1) // 2)].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.r_[pairs[:-1], 0.0] <= 0))
    last = correlation[2 * end] if pairs[end] >= 0 else max(correlation[2 * end], 0.0)
    time = -1 + 2 * np.minimum.accumulate(pairs[:end]).sum() + last
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
