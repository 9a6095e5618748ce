"""Signals to reconstruct, with A as a pair of products."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft, signal
from sklearn.datasets import load_sample_image

Array = np.ndarray[Any, Any]
Product = Callable[[Array], Array]


@dataclass(frozen=True)
class Signal:
    apply: Product
    adjoint: Product
    b: Array
    n: int
    lam: float
    squared_norm: float  # of A, which gives FISTA its exact step
    matrix: Array | None = None

    def as_matrix(self) -> "Signal":
        a, unit = np.empty((len(self.b), self.n), self.b.dtype, "F"), np.zeros(self.n)
        for j in range(self.n):
            unit[j - 1], unit[j] = 0, 1
            a[:, j] = self.apply(unit)
        return replace(self, apply=a.dot, adjoint=a.T.dot, matrix=a)


def haar_step(x: Array) -> Array:
    """Along the first axis, and then transposed."""
    return np.asarray(np.concatenate([x[::2] + x[1::2], x[::2] - x[1::2]]).T / np.sqrt(2))


def undo_haar_step(y: Array) -> Array:
    sums, differences = np.split(y.T / np.sqrt(2), 2)
    return np.stack([sums + differences, sums - differences], 1).reshape(y.shape)


def haar(image: Array, inverse: bool = False) -> Array:
    out, step = image.copy(), undo_haar_step if inverse else haar_step
    sizes = [len(image) >> level for level in range(len(image).bit_length() - 1)]
    for size in reversed(sizes) if inverse else sizes:
        out[:size, :size] = step(step(out[:size, :size]))
    return out


def photograph(side: int) -> Array:
    """The middle of scikit-learn's china.jpg, in grey and in [0, 1]."""
    square = load_sample_image("china.jpg")[21:405, 128:512].mean(2) / 255
    return np.asarray(square.reshape(side, 384 // side, side, -1).mean((1, 3)))


def noise(random: np.random.Generator, shape: Any, is_complex: bool) -> Array:
    parts = random.standard_normal((2, *np.atleast_1d(shape)))
    return np.asarray((parts[0] + 1j * parts[1]) / np.sqrt(2) if is_complex else parts[0])


def image(side: int, is_complex: bool = False) -> Signal:
    """Haar coefficients from 30% of the cosine or Fourier transform, more of it at low frequencies.

    The complex image has a phase that grows across it, as in magnetic resonance.
    """
    random, picture = np.random.default_rng(0), photograph(side)
    forward, backward = (fft.fft2, fft.ifft2) if is_complex else (fft.dctn, fft.idctn)
    steps = np.arange(side)
    if is_complex:
        picture = picture * np.exp(2j * np.add.outer(steps, steps) / side)
    frequency = 2 * np.minimum(steps, side - steps) if is_complex else steps
    chance = 1 / (1 + np.hypot.outer(frequency, frequency).ravel())
    kept = random.choice(side**2, round(0.3 * side**2), replace=False, p=chance / chance.sum())

    def apply(w: Array) -> Array:
        return np.asarray(forward(haar(w.reshape(side, side), True), norm="ortho").ravel()[kept])

    def adjoint(v: Array) -> Array:
        spectrum = np.zeros(side**2, v.dtype)
        spectrum[kept] = v
        return haar(backward(spectrum.reshape(side, side), norm="ortho")).ravel()

    b = apply(haar(picture)) + 0.01 * noise(random, len(kept), is_complex)
    return Signal(apply, adjoint, b, side**2, 0.02, 1)


def spikes(random: np.random.Generator, n: int, count: int, is_complex: bool = False) -> Array:
    phases = noise(random, count, is_complex)
    w = np.zeros(n, phases.dtype)
    w[random.choice(n, count, replace=False)] = (1 + random.random(count)) * phases / abs(phases)
    return w


def blur(n: int) -> Signal:
    """One sample in a hundred is a spike, under a Gaussian of deviation 4."""
    random, kernel = np.random.default_rng(0), signal.windows.gaussian(49, 4)
    kernel /= np.linalg.norm(kernel)

    def apply(w: Array) -> Array:
        return np.convolve(w, kernel, "same")

    b = apply(spikes(random, n, n // 100)) + 0.001 * random.standard_normal(n)
    return Signal(apply, apply, b, n, 0.01 * abs(apply(b)).max(), kernel.sum() ** 2)


def gaussian(m: int, n: int, count: int, is_complex: bool) -> tuple[Array, Array]:
    """A dense A with columns of about unit length, and b from `count` of them."""
    random = np.random.default_rng(0)
    a = noise(random, (n, m), is_complex).T / np.sqrt(m)
    return a, a @ spikes(random, n, count, is_complex) + 0.01 * noise(random, m, is_complex)
