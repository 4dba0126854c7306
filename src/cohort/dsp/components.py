"""Spatial components of a wave that repeats in several leads.

Segments have shape (n_beats, n_samples, n_leads). No mean is removed.
"""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Flags, Floats

_NULL_EIGENVALUE_SHARE = 1e-10


class Basis(NamedTuple):
    weights: Floats
    """Shape (n_leads, n_components): unit columns that turn leads into components."""
    patterns: Floats
    """How each component shows in the leads; for principal components, the weights."""
    eigenvalues: Floats


def principal_components(segments: Floats) -> Basis:
    """Order directions by power, leaving out those with none."""
    eigenvalues, vectors = np.linalg.eigh(_second_moments(segments))
    order = np.flatnonzero(eigenvalues > _NULL_EIGENVALUE_SHARE * eigenvalues[-1])[::-1]
    weights = _upright(vectors[:, order], segments)
    return Basis(weights, weights, eigenvalues[order])


def periodic_components(segments: Floats, follows_previous: Flags | None = None) -> Basis:
    """Order directions by how exactly they repeat from one beat to the next.

    An eigenvalue is 0 for a perfect repeat and 2 for noise. `follows_previous` marks the
    segments that come straight after the one before; only those are differenced.
    """
    differences = np.diff(segments, axis=0)
    if follows_previous is not None:
        differences = differences[follows_previous[1:]]
    if not len(differences):
        raise ValueError("periodic components need at least one pair of consecutive beats")
    principal = principal_components(segments)
    whitening = principal.weights / np.sqrt(principal.eigenvalues)
    eigenvalues, rotation = np.linalg.eigh(whitening.T @ _second_moments(differences) @ whitening)
    weights = _upright(_unit_columns(whitening @ rotation), segments)
    return Basis(weights, _unit_columns(_second_moments(segments) @ weights), eigenvalues)


def _second_moments(segments: Floats) -> Floats:
    samples = segments.reshape(-1, segments.shape[-1])
    return samples.T @ samples / len(samples)


def _unit_columns(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=0)


def _upright(weights: Floats, segments: Floats) -> Floats:
    """Fix the free sign: each average wave's largest excursion is positive."""
    waves = segments.mean(axis=0) @ weights
    return weights * np.where(waves.max(axis=0) >= -waves.min(axis=0), 1, -1)
