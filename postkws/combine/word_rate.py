"""Judge a word's hits together, as its other hits tell how often it is said in this collection.

A calibration takes a new word to occur about once an hour. Here the word's rate is unknown. Its
occurrences are a Poisson process, each hit's odds grow with the rate, and the rates are weighed
by a prior and by how well they explain all the hits.
"""

import numpy as np
from scipy.special import softmax

# What a calibration assumes: occurrences of a new word, and all spoken words, in an hour.
NEW_WORDS_AN_HOUR, _WORDS_AN_HOUR = 1.0, 6000
# The numbers of occurrences that are tried, and how fast the prior falls away from the usual one.
_COUNTS = 2 ** np.arange(-1, 18, 0.5)
_PRIOR_EXPONENT = 2.0
# A word that someone asks for is taken to occur about so often, however small the collection.
_LEAST_USUAL_COUNT = 1.0
_MAX_PROBABILITY = 0.9999


def lowest_telling_probability(hours: float) -> float:
    """Return the probability under which a hit says next to nothing of its word's rate."""
    return float(np.clip(1e-3 * hours, 1e-4, 0.05))


def in_collection(probabilities: np.ndarray, hours: float, text_probability: float) -> np.ndarray:
    """Return the probability of each hit of one word, given all of them. Their order is kept.

    Args:
        probabilities: of each hit alone, down to ``lowest_telling_probability`` at least.
        text_probability: the word's share of running text.
    """
    assumed_count = max(hours, 1e-6) * max(NEW_WORDS_AN_HOUR, text_probability * _WORDS_AN_HOUR)
    usual_count = max(_LEAST_USUAL_COUNT, assumed_count)
    log_prior = -_PRIOR_EXPONENT * np.abs(np.log(_COUNTS / usual_count))
    bounded = probabilities.clip(max=_MAX_PROBABILITY)
    odds = np.outer(_COUNTS / assumed_count, bounded / (1 - bounded))  # counts by hits
    is_telling = probabilities >= lowest_telling_probability(hours)
    log_likelihood = np.log1p(odds[:, is_telling]).sum(axis=1) - _COUNTS
    return softmax(log_prior + log_likelihood) @ (odds / (1 + odds))
