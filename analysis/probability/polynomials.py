"""Arithmetic on many polynomials at once. A row is one polynomial, constant term first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# On [0, 1], a term this much smaller than the largest is rounding error.
_NEGLIGIBLE = 1e-13


def between(at_zero: Array, at_one: Array) -> Array:
    """The straight line through two values."""
    return np.stack([at_zero, at_one - at_zero], axis=1)


def falling(count: int) -> Array:
    """1 − x."""
    return np.tile([1.0, -1.0], (count, 1))


def add(*terms: Array) -> Array:
    total = np.zeros((len(terms[0]), max(term.shape[1] for term in terms)), np.result_type(*terms))
    for term in terms:
        total[:, : term.shape[1]] += term
    return total


def multiply(left: Array, right: Array) -> Array:
    product = np.zeros((len(left), left.shape[1] + right.shape[1] - 1), np.result_type(left, right))
    for power in range(left.shape[1]):
        product[:, power : power + right.shape[1]] += left[:, power, None] * right
    return product


def mirrored(polynomial: Array) -> Array:
    """p(1 − x)."""
    result = polynomial[:, -1:]
    for power in range(polynomial.shape[1] - 2, -1, -1):
        result = add(multiply(result, falling(len(result))), polynomial[:, power, None])
    return result


def squared_modulus(polynomial: Array) -> Array:
    """|p(x)|² for real x: a real polynomial of twice the degree."""
    return np.ascontiguousarray(multiply(polynomial, polynomial.conj()).real)


def derivative(polynomial: Array) -> Array:
    if polynomial.shape[1] == 1:
        return np.zeros_like(polynomial)
    return polynomial[:, 1:] * np.arange(1, polynomial.shape[1])


def evaluate(polynomial: Array, x: Array) -> Array:
    value = polynomial[:, -1]
    for power in range(polynomial.shape[1] - 2, -1, -1):
        value = value * x + polynomial[:, power]
    return value


def roots_inside(polynomial: Array) -> tuple[Array, Array]:
    """(row, root) of the real roots in (0, 1), as eigenvalues of companion matrices.

    A nearly real pair counts as real: callers cut [0, 1] at the roots, and a needless cut is harmless.
    """
    # Where the constant term outweighs all terms of the other sign there is no root to look for.
    opposed = np.minimum(polynomial[:, 1:] * np.sign(polynomial[:, :1]), 0).sum(axis=1)
    candidates = np.flatnonzero(np.abs(polynomial[:, 0]) + opposed <= 0)
    size = np.abs(polynomial[candidates])
    counts = size > _NEGLIGIBLE * size.max(axis=1, keepdims=True)
    degrees = (counts * np.arange(polynomial.shape[1])).max(axis=1)
    rows, roots = [np.empty(0, np.intp)], [np.empty(0)]
    for degree in np.unique(degrees[degrees > 0]):
        chosen = candidates[degrees == degree]
        companion = np.tile(np.eye(degree, k=-1), (len(chosen), 1, 1))
        companion[:, 0] = -polynomial[chosen, degree - 1 :: -1] / polynomial[chosen, degree, None]
        found = np.linalg.eigvals(companion)
        inside = (np.abs(found.imag) < 1e-4) & (found.real > 0) & (found.real < 1)
        rows.append(chosen[np.nonzero(inside)[0]])
        roots.append(found.real[inside])
    return np.concatenate(rows), np.concatenate(roots)


def root_between(polynomial: Array, negative_at: Array, positive_at: Array) -> Array:
    """The one root between two points at which the polynomial has opposite signs."""
    root = _quadratic_root(polynomial, negative_at, positive_at)
    higher = np.flatnonzero(polynomial[:, 3:].any(axis=1))
    if len(higher):
        root[higher] = _bisect(polynomial[higher], negative_at[higher], positive_at[higher])
    return root


def _quadratic_root(polynomial: Array, negative_at: Array, positive_at: Array) -> Array:
    constant, linear, square = polynomial[:, :3].T
    slope = np.sqrt(np.maximum(linear * linear - 4 * square * constant, 0))
    slope = np.copysign(slope, positive_at - negative_at)
    with np.errstate(divide="ignore", invalid="ignore"):
        # Of the two forms of the formula, the one that does not cancel.
        root = np.where(linear * slope > 0, -2 * constant / (linear + slope), (slope - linear) / (2 * square))
    return np.fmin(np.fmax(root, np.minimum(negative_at, positive_at)), np.maximum(negative_at, positive_at))


def _bisect(polynomial: Array, negative_at: Array, positive_at: Array) -> Array:
    for _ in range(44):
        middle = (negative_at + positive_at) / 2
        negative = evaluate(polynomial, middle) < 0
        negative_at = np.where(negative, middle, negative_at)
        positive_at = np.where(negative, positive_at, middle)
    return (negative_at + positive_at) / 2
