"""Tied failures. Each of the d failures at an age has a risk set of its own, which holds a share of those failing.

Breslow (1974) keeps the whole of them each time. Efron (1977) keeps the shares 1, (d - 1)/d, ..., 1/d.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from analytics.columns import Floats, Indices
from analytics.ranks import runs

Ties = Literal["efron", "breslow"]

_ONE_BY_ONE = 32
_NODES = 10


@dataclass(frozen=True)
class TieRule:
    """A sum over the failures of a slot is the sum, over its nodes, of `weight` times the term at `share`."""

    slot: Indices
    share: Floats
    weight: Floats

    def at_nodes(self, by_slot: Floats) -> Floats:
        return by_slot.take(self.slot, mode="clip")

    def total(self, terms: Floats) -> Floats:
        return self._summing @ terms

    @cached_property
    def _summing(self) -> sparse.csr_array:
        return sparse.csr_array((self.weight, (self.slot, np.arange(len(self.slot)))))


def tie_rule(failures: Floats, ties: Ties) -> TieRule:
    """The rule for slots with so many failures, which may be billions: the nodes grow only as their logarithm.

    After the first few, Efron's terms are taken in blocks that double in length. Every term is analytic, with its pole
    at least a block's length away, so ten Gaussian nodes give a block's sum to rounding error.
    """
    if ties == "breslow":
        return TieRule(np.arange(len(failures)), np.ones(len(failures)), failures)
    singly = np.minimum(failures, _ONE_BY_ONE).astype(np.intp)
    slot, before = runs(np.zeros_like(singly), singly)
    pieces = [(slot, before + 1.0, np.ones(len(slot)))]
    done = float(_ONE_BY_ONE)
    while (crowded := np.flatnonzero(failures > done)).size:
        nodes, weights = _gauss_sum(np.minimum(failures[crowded] - done, done))
        pieces.append((np.repeat(crowded, _NODES), done + nodes.ravel(), weights.ravel()))
        done *= 2
    slot, remaining, weight = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return TieRule(slot, remaining / failures[slot], weight)


def _gauss_sum(lengths: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights for sums over 1, ..., length, from the recurrence of the discrete Chebyshev polynomials."""
    distinct, which = np.unique(lengths, return_inverse=True)
    length, k = distinct[:, None], np.arange(1, _NODES)
    jacobi = np.zeros((len(distinct), _NODES, _NODES))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt(np.maximum(length**2 - k**2, 0) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    return (nodes + (length + 1) / 2)[which], (length * vectors[:, 0] ** 2)[which]
