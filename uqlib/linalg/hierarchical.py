"""A factor of a covariance matrix whose off-diagonal blocks have low rank, at every scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from uqlib._inputs import Array, Indices
from uqlib.linalg.skeleton import Elimination, eliminate

LEAF_SIZE = 128
_NEIGHBOURS = 16


def bisect(points: Array, cluster: Indices) -> list[Indices]:
    """Two halves of a cluster, split across the longest side of its bounding box."""
    axis = np.ptp(points[cluster], axis=0).argmax()
    return np.array_split(cluster[np.argsort(points[cluster, axis], kind="stable")], 2)


@dataclass(frozen=True)
class HierarchicalFactor:
    """A square matrix V, stored as the eliminations of a tree's clusters, children first."""

    steps: list[Elimination]

    def multiply(self, xi: Array) -> Array:
        """V times each column of xi. From the root down, skeletons pass values to the rest."""
        z = xi.copy()
        for step in reversed(self.steps):
            noise = z[step.rest]
            z[step.skeleton] += step.feedback @ noise
            z[step.rest] = step.weights @ z[step.skeleton] + step.factor @ noise
        return z

    def multiply_transposed(self, z: Array) -> Array:
        """V^T times each column of z."""
        xi = z.copy()
        for step in self.steps:
            rest = xi[step.rest]
            xi[step.skeleton] += step.weights.T @ rest
            xi[step.rest] = step.factor.T @ rest + step.feedback.T @ xi[step.skeleton]
        return xi


@dataclass
class Skeletoniser:
    """Builds V with V V^T close to the matrix whose blocks are `entries(rows, columns)`.

    A skeleton is chosen against about 2 * `sampling` outside points for each point of its cluster.
    """

    entries: Callable[[Indices, Indices], Array]
    points: Array
    threshold: float
    jitter: float
    sampling: float

    def factorise(self) -> HierarchicalFactor:
        """Raises LinAlgError if the jitter cannot make up for what the threshold drops."""
        self.steps = list[Elimination]()
        self.reduce(np.arange(len(self.points)), np.empty(0, dtype=int))
        return HierarchicalFactor(self.steps)

    def reduce(self, cluster: Indices, outside: Indices) -> tuple[Indices, Array]:
        """Eliminate all but the cluster's skeleton. Return it, with its remaining covariance."""
        outside = self._thin(cluster, outside)
        if len(cluster) <= LEAF_SIZE:
            return self.compress(cluster, self.entries(cluster, cluster), outside)
        halves = bisect(self.points, cluster)
        left, left_block = self.reduce(halves[0], np.r_[halves[1], outside])
        right, right_block = self.reduce(halves[1], np.r_[halves[0], outside])
        between, merged = self.entries(left, right), np.r_[left, right]
        inner = np.block([[left_block, between], [between.T, right_block]])
        return self.compress(merged, inner, self._thin(merged, outside))

    def compress(self, cluster: Indices, inner: Array, outside: Indices) -> tuple[Indices, Array]:
        """One elimination, for a cluster whose own covariance is `inner`."""
        outer = self.entries(cluster, outside)
        step, remaining = eliminate(cluster, inner, outer, self.threshold, self.jitter)
        self.steps.append(step)
        return step.skeleton, remaining

    def _thin(self, cluster: Indices, outside: Indices) -> Indices:
        """All outside points near the cluster's box, and ever fewer of those beyond."""
        if len(cluster) == 0:
            return cluster
        x, members = self.points[outside], self.points[cluster]
        distance = np.linalg.norm(x - x.clip(members.min(axis=0), members.max(axis=0)), axis=1)
        near = self.sampling * max(len(cluster), LEAF_SIZE // 2)
        share = np.minimum(1, (near / np.arange(1, len(outside) + 1)) ** 2)
        kept = np.diff(np.floor(np.cumsum(share)), prepend=0) > 0
        chosen = np.zeros(len(outside), dtype=bool)
        chosen[np.argsort(distance, kind="stable")[kept]] = True
        if not chosen.all():
            # A crowd on one side must not hide the few neighbours of an isolated member.
            tree = KDTree(x, leafsize=32, balanced_tree=False, compact_nodes=False)
            chosen[tree.query(members, k=_NEIGHBOURS)[1]] = True
        return outside[chosen]
