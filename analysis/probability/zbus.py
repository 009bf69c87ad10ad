"""Chosen entries of Z = Y⁻¹ from the sparse factors Y = L D Lᵀ (Takahashi, Fagan and Chen 1973).

    Z_ij = δ_ij / D_j − Σ_{k>j} L_kj Z_ik        for i ≥ j in the pattern of L

The sum only meets entries of that same pattern, so no other entry of Z is ever formed.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from analysis.probability.polynomials import Array


def runs(counts: Array) -> tuple[Array, Array]:
    """For runs of these lengths laid end to end: each item's run, and its offset within it."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


class ZBus:
    """The inverse of a symmetric admittance matrix, at the entries of `wanted`."""

    def __init__(self, admittance: sparse.csr_matrix, wanted: sparse.csr_matrix) -> None:
        # Y's own factors may lose entries by cancellation. Those of a graph Laplacian never do.
        links = ((abs(admittance) + abs(wanted)) > 0).astype(float)
        laplacian = sparse.diags(np.asarray(links.sum(axis=1)).ravel() + 1e-6) - links
        symbolic = _factorise(laplacian, "MMD_AT_PLUS_A")
        self._place = symbolic.perm_c.astype(np.int64)
        self._order = np.argsort(self._place)
        self._factors = _factorise(admittance[self._order][:, self._order], "NATURAL")
        pattern = symbolic.L.tocsc()
        pattern.sort_indices()
        column, _ = runs(np.diff(pattern.indptr))
        self._keys = self._key(pattern.indices, column)
        self._entries = self._takahashi(pattern, column)

    def at(self, bus: Array, other: Array) -> Array:
        return self._entries[self._find(self._place[bus], self._place[other])]

    def times(self, injected: Array) -> Array:
        """Z @ injected."""
        return self._factors.solve(np.asarray(injected, complex)[self._order])[self._place]

    def _takahashi(self, pattern: sparse.csc_matrix, column: Array) -> Array:
        """The recurrence is itself a sparse triangular system, with one unknown for each entry."""
        row, size = pattern.indices, pattern.nnz
        factor = self._factors.L.tocoo()
        # SuperLU may renumber the columns that it is given, in a way that changes no value.
        given = np.argsort(self._factors.perm_c)
        lower = np.zeros(size, complex)
        held = factor.data != 0
        lower[self._find(given[factor.row[held]], given[factor.col[held]])] = factor.data[held]
        pivot = self._factors.U.diagonal()[self._factors.perm_c]

        equation, offset = runs(np.diff(pattern.indptr)[column] - 1)
        term = pattern.indptr[column[equation]] + 1 + offset
        unknown = self._find(row[equation], row[term])
        system = sparse.csc_matrix((lower[term], (equation, unknown)), shape=(size, size))
        known = np.where(row == column, 1 / pivot[column], 0)
        return _factorise(system + sparse.identity(size), "NATURAL").solve(known)

    def _key(self, row: Array, column: Array) -> Array:
        return np.minimum(row, column).astype(np.int64) * len(self._place) + np.maximum(row, column)

    def _find(self, row: Array, column: Array) -> Array:
        keys = self._key(row, column)
        found = np.searchsorted(self._keys, keys)
        if not np.array_equal(self._keys[found], keys):
            raise LookupError("an entry of Z outside the pattern that was asked for")
        return found


def _factorise(matrix: sparse.spmatrix, ordering: str) -> SuperLU:
    # A network of resistances and inductances needs no pivoting, and the recurrence allows none.
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix.tocsc(), permc_spec=ordering, diag_pivot_thresh=0.0, options=options)
