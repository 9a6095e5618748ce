"""pardal.reconstruct, on operators and on matrices."""

import os
import sys

import numpy as np
import pytest
from package import SOURCE, close, run_client
from package import pardal as package
from running import run, write_file
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator


def gap_of(A, b, lam, w, theta):
    residual = b - A @ w
    theta = theta * min(1, lam / abs(A.H @ theta).max())
    primal = np.vdot(residual, residual).real / 2 + lam * abs(w).sum()
    return 1 - (np.vdot(b, theta).real - np.vdot(theta, theta).real / 2) / primal


def products_of_fista(A, b, lam, norm, most):
    """Restarted, with the exact step, to the same gap; or else `most`."""
    w = y = np.zeros(A.shape[1], b.dtype)
    t = 1
    for products in range(2, most, 2):
        v = y + A.H @ (b - A @ y) / norm**2
        u = v * np.maximum(0, 1 - lam / norm**2 / np.maximum(abs(v), 1e-300))
        if gap_of(A, b, lam, u, b - A @ u) <= 1e-6:
            return products
        t = 1 if np.vdot(y - u, u - w).real > 0 else t
        later = (1 + np.sqrt(1 + 4 * t * t)) / 2
        y, w, t = u + (t - 1) / later * (u - w), u, later
    return most


def spikes(n, count, dtype=float):
    random, x = np.random.default_rng(0), np.zeros(n, dtype)
    values = random.standard_normal((count, 2)) @ [1, 1j * (dtype is complex)]
    x[random.choice(n, count, replace=False)] = values if dtype is complex else values.real
    return x


def noisy(b, level):
    return b + level * np.random.default_rng(1).standard_normal(len(b))


def blur(shape, width, dtype):
    """And its norm."""
    places = np.meshgrid(*(fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")
    phase = 0.3j * (dtype is complex) * places[0]
    kernel = np.exp(-sum(t**2 for t in places) / (2 * width**2) + phase)
    gains = fft.fftn(kernel)

    def times(gains):
        part = np.real if dtype is float else np.asarray
        return lambda x: part(fft.ifftn(gains * fft.fftn(x.reshape(shape)))).ravel()

    A = LinearOperator((kernel.size,) * 2, times(gains), times(gains.conj()), dtype=dtype)
    return A, abs(gains).max()


def part_of_spectrum(m, n, dtype):
    kept = np.random.default_rng(2).choice(n, m, replace=False)
    forward, backward = (fft.dct, fft.idct) if dtype is float else (fft.fft, fft.ifft)

    def adjoint(y):
        whole = np.zeros(n, dtype)
        whole[kept] = y.ravel()
        return backward(whole, norm="ortho")

    return LinearOperator(
        (m, n), lambda w: forward(w.ravel(), norm="ortho")[kept], adjoint, dtype=dtype
    )


def check(A, b, lam):
    fit = package.reconstruct(A, b, lam=lam)
    assert fit["status"] == "converged" and fit["w"].dtype == b.dtype
    assert gap_of(A, b, lam, fit["w"], fit["dual"]) <= fit["gap"] + 1e-10 <= 1e-6 + 1e-10
    return fit


@pytest.mark.parametrize(
    ("shape", "width", "dtype"),
    [((3000,), 3, float), ((3000,), 6, float), ((3000,), 3, complex), ((64, 48), 1.5, float)],
)
def test_a_blur_takes_a_quarter_of_fistas_products(shape, width, dtype):
    A, norm = blur(shape, width, dtype)
    b = noisy(A @ spikes(A.shape[1], 40, dtype), 1e-3)
    lam = 0.01 * abs(A.H @ b).max()
    most = 4 * check(A, b, lam)["products"]
    assert products_of_fista(A, b, lam, norm, most) == most


@pytest.mark.parametrize("dtype", [float, complex])
def test_part_of_a_spectrum_takes_no_more_products_than_fista(dtype):
    A = part_of_spectrum(600, 2048, dtype)
    b = noisy(A @ (spikes(2048, 2048, dtype) / np.arange(1, 2049)), 1e-3)
    most = check(A, b, 1e-3)["products"]
    assert products_of_fista(A, b, 1e-3, 1, most) == most


@pytest.mark.parametrize("dtype", [float, complex])
def test_basis_pursuit_recovers_a_sparse_signal(dtype):
    A, x = part_of_spectrum(300, 2048, dtype), spikes(2048, 30, dtype)
    fit = package.reconstruct(A, A @ x, sigma=0)
    close(fit["w"], x, 1e-5)
    assert fit["status"] == "converged" and fit["products"] < 1000


@pytest.mark.parametrize(("kind_of_A", "kind_of_b"), [(1, 1), (1, 1j), (1j, 1), (1j, 1j)])
def test_every_form_of_A_gives_the_same_fit(pardal, kind_of_A, kind_of_b):
    random = np.random.default_rng(0)
    A = random.integers(-3, 4, (20, 50, 2)) @ [1, kind_of_A]
    b = random.standard_normal((20, 2)) @ [1, kind_of_b]
    path = write_file("problem.h5", A=A * 1.0, b=b)
    settings = {"sigma": 1, "tol": 1e-9, "penalty_weights": np.linspace(1, 2, 50)}
    first = package.reconstruct(path, **settings)
    assert np.linalg.norm(A @ first["w"] - b) == pytest.approx(1)
    single = A.astype(np.result_type(np.float32, kind_of_A))
    for form in (A, A.tolist(), single, sparse.csr_array(A), aslinearoperator(A * 1.0), path):
        close(package.reconstruct(form, b, **settings)["w"], first["w"], 1e-5)
    package.reconstruct(aslinearoperator(A * 1.0), b, sigma=1).save("fit.h5")
    pardal("verify", path, "fit.h5")


def test_pylops_operators():
    pylops = pytest.importorskip("pylops")
    kept = np.sort(np.random.default_rng(0).choice(256, 80, replace=False))
    A = pylops.Restriction(256, kept, dtype=complex) @ pylops.signalprocessing.FFT(256)
    x = spikes(256, 6, complex)
    close(package.reconstruct(A, A @ x, sigma=0)["w"], x, 1e-5)


def test_faulty_operators_are_named():
    A, b = part_of_spectrum(20, 64, complex), np.ones(20)

    def with_parts(matvec=A.matvec, rmatvec=A.rmatvec, dtype=complex):
        return LinearOperator(A.shape, matvec, rmatvec, dtype=dtype)

    for faulty, error, words in [
        (with_parts(rmatvec=lambda v: A.T @ v), ValueError, "not the adjoint.*conjugates"),
        (with_parts(lambda w: (A @ w).astype(np.complex64)), ValueError, "float32"),
        (with_parts(lambda w: A @ w * np.nan), ValueError, "product gave NaN"),
        (with_parts(lambda w: 1 // 0), ZeroDivisionError, "division"),
        (with_parts(rmatvec=None), NotImplementedError, "rmatvec"),
        (with_parts(dtype=float), TypeError, "complex dtype"),
    ]:
        with pytest.raises(error, match=words):
            package.reconstruct(faulty, b, lam=0.1)


def test_wrong_calls_are_named():
    A, b = part_of_spectrum(20, 64, float), np.arange(20.0)
    for arguments, settings, error, words in [
        ((A, b), {}, TypeError, "sigma"),
        ((A, b), {"sigma": 1, "lam": 1}, ValueError, "sigma and lam were both given"),
        ((A, b), {"sigma": -1}, ValueError, "sigma"),
        ((A, b[1:]), {"lam": 1}, ValueError, "19 values"),
        ((A, b), {"lam": 1, "standardize": True}, ValueError, "standardize.*entries of A"),
        ((A, b), {"lam": 1, "penalty_weights": [1]}, ValueError, "1 values, but A needs 64"),
        ((A, b), {"lam": 1, "alpha": 1}, TypeError, "alpha"),
        ((b, b), {"lam": 1}, ValueError, "shape"),
        ((A.T, np.arange(64)), {"sigma": 0}, ValueError, "least residual norm"),
    ]:
        with pytest.raises(error, match=words):
            package.reconstruct(*arguments, **settings)
    with pytest.warns(RuntimeWarning, match="iteration_limit"):
        package.reconstruct(A, b, lam=0.01, max_iterations=2)


def test_it_needs_no_scikit_learn():
    script = (
        "import sys; sys.modules['sklearn'] = None; import pardal; "
        "print(pardal.reconstruct([[2, 0, 0], [0, 1, 0]], [3, 0], lam=2)['w'][0])"
    )
    done = run([sys.executable, "-B", "-c", script], env=os.environ | {"PYTHONPATH": str(SOURCE)})
    assert float(done.stdout) == pytest.approx(1, rel=1e-3)


def test_a_block_on_each_rank(pardal):
    pytest.importorskip("mpi4py")
    assert run_client("operators.py", ranks=3).stdout == "agreed\n"
