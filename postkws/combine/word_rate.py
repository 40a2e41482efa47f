"""Judge a word's hits together, as they tell how often it is said in this collection.

A calibration takes a new word to occur once an hour. Here, a word that someone asks for is either
absent, or is said once and a Poisson number of times more. Each hit's odds grow with the mean of
that number, and the means are weighed by a prior and by how well they explain all the hits.
The constants were chosen on the dev languages of the universal head.
"""

import numpy as np
from scipy.special import logsumexp, softmax

# What a calibration assumes: occurrences of a new word, and all spoken words, in an hour.
NEW_WORDS_AN_HOUR = 1.0
_WORDS_AN_HOUR = 6000
# The mean numbers of further occurrences that are tried. The prior is highest at the assumed one,
# or at the least usual one if that is more, and falls on both sides by this power.
_MEANS = 2 ** np.arange(-4, 18, 0.5)
_LEAST_USUAL_MEAN = 0.2
_PRIOR_EXPONENT = 2.0
# The prior odds that the word is absent, and the odds that it is said where there is no hit.
_ABSENT_ODDS = 0.5
_MISSED_ODDS = 0.1
# Hits are not independent, as many may be of one word that sounds alike.
_REPEAT_WEIGHT = 0.5
# The mean may be this much above the number of hits that are likely by themselves.
_SPARE_MEAN = 0.5
_MAX_PROBABILITY = 0.9999


def lowest_telling_probability(hours: float) -> float:
    """Return the probability under which a hit says next to nothing of its word's rate."""
    return float(np.clip(1e-3 * hours, 1e-4, 0.05))


def in_collection(
    probabilities: np.ndarray,
    hours: float,
    text_probability: float,
    is_copy: np.ndarray | bool = False,
) -> np.ndarray:
    """Return the probability of each hit of one word, given all of them. Their order is kept.

    Args:
        probabilities: of each hit alone, down to ``lowest_telling_probability`` at least.
        text_probability: the word's share of running text.
        is_copy: which hits lie in a copy of another recording, and so tell nothing new.
    """
    assumed_count = max(hours, 1e-6) * max(NEW_WORDS_AN_HOUR, text_probability * _WORDS_AN_HOUR)
    usual_mean = max(_LEAST_USUAL_MEAN, assumed_count - 1)
    is_new = np.logical_not(is_copy)
    bounded = probabilities.clip(max=_MAX_PROBABILITY)
    odds_if_said_once = bounded / (1 - bounded) / assumed_count
    # A short word has weak hits everywhere, which must not vouch for one another.
    highest_mean = max(assumed_count, _SPARE_MEAN + (is_new & (odds_if_said_once > 1)).sum())
    means = _MEANS[: np.searchsorted(_MEANS, highest_mean, "right")]
    log_prior = -_PRIOR_EXPONENT * np.abs(np.log(means / usual_mean))
    log_prior -= logsumexp(log_prior)

    odds_as_further = np.outer(means, odds_if_said_once)  # means by hits
    odds_as_first = odds_if_said_once / (1 + odds_as_further)
    is_telling = is_new & (probabilities >= lowest_telling_probability(hours))
    first_total = odds_as_first[:, is_telling].sum(axis=1) + _MISSED_ODDS
    of_repeats = np.log1p(odds_as_further[:, is_telling]).sum(axis=1) - means
    log_posterior = log_prior + np.log(first_total) + _REPEAT_WEIGHT * of_repeats
    weights = softmax(np.append(log_posterior, np.log(_ABSENT_ODDS)))[:-1]

    as_further = odds_as_further / (1 + odds_as_further)
    as_first = np.minimum(1, odds_as_first / first_total[:, None])
    together = weights @ (as_further + (1 - as_further) * as_first)
    # A rare word must not be lost in a large collection, for which none of this was chosen.
    share_kept = 1 - 1 / max(1.0, hours)
    return together + share_kept * (probabilities - together).clip(min=0)
