"""Lattice-free MMI (Povey et al., 2016) on chunks of aligned speech.

It raises the chunk's own string of states against any string of sounds. The search compares a
keyword with such a loop, so this trains the head for what it is used for.
"""

import numpy as np

from postkws.acoustic.gaussians import STATES_PER_UNIT
from postkws.compiled import compiled

# The weight of a frame's log posterior, which is about the search's own.
_ACOUSTIC_SCALE = 0.3
_STAY = 0.6
# How many frames a state of the alignment may move.
_TOLERANCE = 4
_FLOOR = 1e-8


def mmi_gradients(posteriors: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the gradient of the loss by each log score, less a constant factor.

    Args:
        posteriors: chunks by frames by states.
        labels: chunks by frames; a frame with -1 takes the label before it.
    """
    likelihoods = posteriors.clip(min=_FLOOR) ** _ACOUSTIC_SCALE
    gradients = np.empty_like(posteriors)
    for chunk, (own, own_labels) in enumerate(zip(likelihoods, labels, strict=True)):
        gradients[chunk] = loop_occupancy(own) - string_occupancy(own, own_labels)
    return gradients


@compiled(fastmath=True)
def loop_occupancy(likelihoods: np.ndarray) -> np.ndarray:
    """Return frames by the posteriors of states, where any sound may follow any other."""
    num_frames, num_states = likelihoods.shape
    entering = (1 - _STAY) * STATES_PER_UNIT / num_states
    forward = np.empty((num_frames, num_states), np.float32)
    forward[0] = likelihoods[0] / likelihoods[0].sum()
    for frame in range(1, num_frames):
        before = forward[frame - 1]
        ended = before[STATES_PER_UNIT - 1 :: STATES_PER_UNIT].sum()
        for state in range(num_states):
            is_first = state % STATES_PER_UNIT == 0
            come = entering * ended if is_first else (1 - _STAY) * before[state - 1]
            forward[frame, state] = (_STAY * before[state] + come) * likelihoods[frame, state]
        forward[frame] /= forward[frame].sum()
    backward = np.ones(num_states, np.float32)
    for frame in range(num_frames - 1, -1, -1):
        forward[frame] *= backward
        forward[frame] /= forward[frame].sum()
        ahead = backward * likelihoods[frame]
        ahead /= ahead.sum()
        begun = ahead[::STATES_PER_UNIT].sum()
        for state in range(num_states):
            is_last = state % STATES_PER_UNIT == STATES_PER_UNIT - 1
            gone = entering * begun if is_last else (1 - _STAY) * ahead[state + 1]
            backward[state] = _STAY * ahead[state] + gone
    return forward


@compiled()
def string_occupancy(likelihoods: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the same for the labels' own string of states, each near its aligned frames."""
    num_frames = len(labels)
    states, position_at = [max(labels[0], 0)], np.zeros(num_frames, np.int64)
    for frame in range(1, num_frames):
        if labels[frame] >= 0 and labels[frame] != states[-1]:
            states.append(labels[frame])
        position_at[frame] = len(states) - 1
    emissions = np.zeros((num_frames, len(states) + 1))  # the last column stays 0
    for frame in range(num_frames):
        first = position_at[max(0, frame - _TOLERANCE)]
        last = position_at[min(num_frames - 1, frame + _TOLERANCE)]
        for position in range(first, last + 1):
            emissions[frame, position] = likelihoods[frame, states[position]]
    forward = np.zeros_like(emissions)
    forward[0] = emissions[0] / emissions[0].sum()
    for frame in range(1, num_frames):
        before = forward[frame - 1]
        for position in range(len(states)):
            come = _STAY * before[position] + (1 - _STAY) * before[position - 1]
            forward[frame, position] = come * emissions[frame, position]
        forward[frame] /= forward[frame].sum()
    occupancy, backward = np.zeros_like(likelihoods), np.ones(len(states) + 1)
    for frame in range(num_frames - 1, -1, -1):
        both = forward[frame] * backward
        total = both.sum()
        ahead = backward * emissions[frame]
        ahead /= ahead.sum()
        for position, state in enumerate(states):
            occupancy[frame, state] += both[position] / total
            backward[position] = _STAY * ahead[position] + (1 - _STAY) * ahead[position + 1]
    return occupancy
