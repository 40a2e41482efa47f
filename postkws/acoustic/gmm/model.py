"""The GMM front end of "Fast Keyword Spotting in Telephone Speech", sections 2.2 and 3."""

from pathlib import Path

import numpy as np

from postkws.acoustic import gaussians
from postkws.acoustic.features import window_sums
from postkws.acoustic.interface import FilterbankModel
from postkws.acoustic.tying import Tying
from postkws.store import Kind, read_arrays

GMM = Kind("gmm", version=1, stage="2")
GENDERS = ("f", "m")
# The paper's window, with its second half cut: the mean's look-ahead uses up the latency.
_GENDER_FRAMES_BEFORE = 200
_GENDER_FRAMES_AFTER = 32
_STEADY_FRAMES = 100
_POSTERIOR_SCALE = 0.4


class GmmModel(FilterbankModel):
    """MFCCs with differences, an HLDA projection, and mixtures of Gaussians for each class.

    Args:
        voice: with gender-dependent models, ``switched`` picks one for each frame, ``merged``
            joins the two, ``f`` and ``m`` fix one, and ``independent`` uses neither.
        sum_gaussians: add up each mixture, instead of taking its best Gaussian.
    """

    # Neighbouring frames say much the same, so their log likelihoods count for less.
    likelihood_scale = 0.15
    has_own_states = True

    def __init__(
        self, directory: Path, voice: str = "switched", sum_gaussians: bool = False
    ) -> None:
        self.stored = GMM.open(directory)
        self.units: list[str] = self.stored.info["units"]
        self.rate_hz: int = self.stored.info["rate_hz"]
        self.tying = Tying.load(directory, len(self.units), gaussians.STATES_PER_UNIT)
        arrays = read_arrays(directory / "gmm.npz")
        self._projection, weights = arrays["projection"], arrays["weights"]
        self._log_counts = arrays["log_counts"].astype(np.float32)
        self._voices = gaussians.Gaussians(arrays["voices"]) if "voices" in arrays else None
        self.has_genders = self._voices is not None
        if self._voices and voice == "merged":
            weights = np.concatenate(weights[1:])[None]
        elif self._voices and voice != "switched":
            weights = weights[[("independent", *GENDERS).index(voice)]]
        self._models = [gaussians.Gaussians(one) for one in weights]
        self._sum_gaussians = sum_gaussians
        reach = gaussians.CEPSTRA_CONTEXT_FRAMES
        self.context_frames = (
            (reach + _GENDER_FRAMES_BEFORE + _STEADY_FRAMES, reach + _GENDER_FRAMES_AFTER)
            if len(self._models) > 1
            else (reach, reach)
        )

    def predict(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return the unit posteriors of the frames ``own``, frames by units."""
        scores = _POSTERIOR_SCALE * self._log_likelihoods(features, own) + self._log_counts
        odds = self.tying.pool(np.exp(scores - scores.max(axis=1, keepdims=True)), np.add)
        odds = odds.reshape(len(odds), len(self.units), -1).sum(axis=2)
        return odds / odds.sum(axis=1, keepdims=True)

    def state_scores(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return log scores of the frames ``own``, frames by classes, weighted for decoding."""
        return self.likelihood_scale * self._log_likelihoods(features, own)

    def female_leads(self, cepstra: np.ndarray) -> np.ndarray:
        """Return how much likelier each frame is from a woman than from a man; 0 if unknown."""
        if self._voices is None:
            return np.zeros(len(cepstra))
        return np.subtract(*self._voices.all_scores(cepstra).T)

    def _log_likelihoods(self, features: np.ndarray, own: slice) -> np.ndarray:
        cepstra = gaussians.cepstra(features)
        frames = cepstra[own] @ self._projection
        chosen = np.zeros(len(frames), int)
        if len(self._models) > 1:
            chosen = choose_voices(self.female_leads(cepstra))[own]
        scores = np.empty((len(frames), len(self._log_counts)), np.float32)
        for number in np.unique(chosen):
            rows = chosen == number
            scores[rows] = self._models[number].all_scores(frames[rows], self._sum_gaussians)
        return scores


def choose_voices(female_leads: np.ndarray) -> np.ndarray:
    """Return 1 for female and 2 for male, or 0 where the choice changed in the last second."""
    is_male = window_sums(female_leads, _GENDER_FRAMES_BEFORE, _GENDER_FRAMES_AFTER) < 0
    changes = window_sums(np.diff(is_male, prepend=is_male[:1]), _STEADY_FRAMES - 1, 0)
    return np.where(changes > 0, 0, 1 + is_male)
