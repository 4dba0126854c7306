"""The three reductions of P segments to waves, and the features of those waves."""

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.dsp.components import Basis, periodic_components, principal_components
from cohort.dsp.roughness import (
    hermite_residual_power,
    high_frequency_power,
    second_difference_power,
)

N_COMPONENTS = 3


def fit_basis(method: str, segments_uv: Floats, follows_previous: Flags | None = None) -> Basis:
    if method == "pica":
        basis = periodic_components(segments_uv, follows_previous)
    else:
        averaged = segments_uv.mean(axis=0, keepdims=True)
        basis = principal_components(averaged if method == "avg_pca" else segments_uv)
    return Basis(*(part[..., :N_COMPONENTS] for part in basis))


def power_features(waves_uv: Floats) -> dict[str, float]:
    """`waves_uv` has shape (n_samples, n_components); an absent component gives no feature."""
    powers = np.mean(waves_uv**2, axis=0)
    features: dict[str, float] = {}
    for index, wave in enumerate(waves_uv.T):
        features[f"power_c{index + 1}"] = powers[index]
        features[f"abs_mean_c{index + 1}"] = abs(wave.mean())
        if index:
            features[f"rel_power_c{index + 1}"] = powers[index] / powers[:index].sum()
    return features


def roughness_features(
    padded_uv: Floats, segment: slice, fs_hz: float, corner_hz: float
) -> dict[str, float]:
    """`padded_uv[segment]` are the waves; the padding lets the high-pass settle."""
    features: dict[str, float] = {}
    fast_powers = high_frequency_power(padded_uv, fs_hz, corner_hz, segment)
    for number, padded in enumerate(padded_uv.T, start=1):
        features |= {
            f"hf_power_c{number}": fast_powers[number - 1],
            f"hermite_residual_power_c{number}": hermite_residual_power(padded[segment], fs_hz),
            f"second_diff_power_c{number}": second_difference_power(padded[segment], fs_hz),
        }
    return features


def without_qrs(padded_uv: Floats, qrs_onset: int, n_taper: int) -> Floats:
    """Fade the slope out from the QRS onset on, so that the complex cannot ring into the wave."""
    past_onset = np.arange(1, len(padded_uv)) - qrs_onset + 1
    fade = np.cos(np.pi / 2 * np.clip(past_onset / n_taper, 0, 1)) ** 2
    steps = np.diff(padded_uv, axis=0) * fade[:, None]
    return np.cumsum(np.concatenate([padded_uv[:1], steps]), axis=0)


def directions(patterns: Floats, to_xyz: Floats | None) -> list[Floats]:
    """Each component's unit vector, with Y towards the feet; none for Holter leads."""
    if to_xyz is None:
        return []
    return [vector / np.linalg.norm(vector) for vector in (to_xyz @ patterns).T]


def angles_deg(direction: Floats) -> tuple[float, float]:
    """Return the azimuth and the elevation."""
    x, y, z = direction
    return float(np.degrees(np.arctan2(z, x))), float(np.degrees(np.arcsin(np.clip(y, -1, 1))))


def direction_features(direction: Floats) -> dict[str, float]:
    names = ("direction_x", "direction_y", "direction_z", "azimuth_deg", "elevation_deg")
    return dict(zip(names, (*direction, *angles_deg(direction)), strict=True))
