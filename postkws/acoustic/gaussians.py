"""Mixtures of diagonal Gaussians for HMM states, and their training from a flat start."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.fft import dct
from scipy.ndimage import correlate1d

from postkws.acoustic.align.hmm import UNKNOWN, Graph, WordUnits
from postkws.acoustic.align.pieces import PiecewiseGraph

STATES_PER_UNIT = 3
_NUM_CEPSTRA = 13
NUM_FEATURES = 3 * _NUM_CEPSTRA
CEPSTRA_CONTEXT_FRAMES = 4
_GAUSSIANS_BY_PASS = (1,) * 8 + (2,) * 3 + (4,) * 3 + (8,) * 4
_MIN_FRAMES_PER_GAUSSIAN = 40
_VARIANCE_FLOOR = 0.02
_ACOUSTIC_SCALE = 0.2
_PASSES_AT_EACH_SIZE = 3
# Frames times Gaussians at once, which keeps their scores in the cache.
_BLOCK_CELLS = 1 << 19


def cepstra(features: np.ndarray) -> np.ndarray:
    """Return MFCCs with their first and second differences."""
    layers = [dct(features, norm="ortho")[:, :_NUM_CEPSTRA]]
    for _ in range(2):
        layers.append(correlate1d(layers[-1], np.arange(-2, 3) / 10, axis=0, mode="nearest"))
    return np.hstack(layers).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Gaussians:
    """Diagonal mixtures, as weights on ``[1, x, x²]``: Gaussians by classes by weights."""

    weights: np.ndarray

    def scores(self, frames: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """Return the log likelihood of each class's best Gaussian, frames by classes."""
        return Gaussians(self.weights[:, classes]).all_scores(frames)

    def all_scores(self, frames: np.ndarray, summed: bool = False) -> np.ndarray:
        """Return ``scores`` for all classes, or if ``summed``, those of the whole mixtures."""
        size, num_classes, width = self.weights.shape
        scores = np.empty((len(frames), num_classes), np.float32)
        flat = self.weights.reshape(-1, width).T
        at_once = max(64, _BLOCK_CELLS // (size * num_classes))
        for start in range(0, len(frames), at_once):
            rows = slice(start, start + at_once)
            products = (_moments(frames[rows]) @ flat).reshape(-1, size, num_classes)
            scores[rows] = products.max(axis=1)
            if summed:
                scores[rows] += np.log(np.exp(products - scores[rows, None]).sum(axis=1))
        return scores

    def unit_scores(self, frames: np.ndarray) -> np.ndarray:
        """Return the scaled score of each unit's best state, frames by units."""
        by_state = self.all_scores(frames).reshape(len(frames), -1, STATES_PER_UNIT)
        return _ACOUSTIC_SCALE * by_state.max(axis=2)

    def align(self, frames: np.ndarray, graph: Graph | PiecewiseGraph) -> np.ndarray | None:
        """Return the class of each frame, or None if the transcript does not fit."""
        of_state = graph.classes(STATES_PER_UNIT)
        has_unknown = not len(of_state) or (of_state == UNKNOWN).any()
        classes = np.arange(self.weights.shape[1]) if has_unknown else np.unique(of_state)
        columns = np.where(of_state == UNKNOWN, UNKNOWN, np.searchsorted(classes, of_state))
        path = graph.align(_ACOUSTIC_SCALE * self.scores(frames, classes), columns)
        return None if path is None else state_labels(path.unit, path.substate)


def state_labels(unit: np.ndarray, substate: np.ndarray) -> np.ndarray:
    """Return each frame's untied class, given its unit and its state; UNKNOWN stays so."""
    return np.where(unit == UNKNOWN, UNKNOWN, unit * STATES_PER_UNIT + substate)


def flat_start(
    utterances: Sequence[np.ndarray],
    transcripts: Sequence[Sequence[WordUnits]],
    num_units: int,
    silence: int,
    report: Callable[[float], None],
) -> Gaussians:
    """Train on the cepstra of transcribed utterances, starting from evenly spaced labels."""
    graphs = [Graph(words, silence, STATES_PER_UNIT) for words in transcripts]
    frames = np.concatenate(utterances)
    labels = [_even_labels(*pair, silence) for pair in zip(utterances, transcripts, strict=True)]
    num_classes = num_units * STATES_PER_UNIT
    model = _estimate(frames, np.concatenate(labels), num_classes, 1, None)
    for number, num_gaussians in enumerate(_GAUSSIANS_BY_PASS, start=1):
        found = map(model.align, utterances, graphs)
        labels = [old if new is None else new for old, new in zip(labels, found, strict=True)]
        model = _estimate(frames, np.concatenate(labels), num_classes, num_gaussians, model)
        report(number / len(_GAUSSIANS_BY_PASS))
    return model


def grow(frames: np.ndarray, labels: np.ndarray, num_classes: int, size: int) -> Gaussians:
    """Train mixtures on fixed labels, doubling them until they have ``size`` Gaussians."""
    model = _estimate(frames, labels, num_classes, 1, None)
    while len(model.weights) < size:
        for step in [min(size, 2 * len(model.weights))] * _PASSES_AT_EACH_SIZE:
            model = _estimate(frames, labels, num_classes, step, model)
    return model


def frames_by_class(
    frames: np.ndarray, labels: np.ndarray, num_classes: int
) -> Iterator[np.ndarray]:
    """Yield the rows of ``frames`` that have each label from 0 up; some may be empty."""
    order = np.argsort(labels, kind="stable")
    bounds = np.searchsorted(labels[order], np.arange(num_classes + 1))
    return (frames[order[first:stop]] for first, stop in pairwise(bounds))


def _even_labels(frames: np.ndarray, words: Sequence[WordUnits], silence: int) -> np.ndarray:
    """Call the quiet frames silence, and share the others evenly among the states."""
    labels = silence * STATES_PER_UNIT + np.arange(len(frames)) % STATES_PER_UNIT
    units = np.array([unit for word in words for unit in (word[0] if word else [UNKNOWN])], int)
    if len(units):
        quiet, loud = np.percentile(frames[:, 0], [2, 95])
        speech = np.flatnonzero(frames[:, 0] >= quiet + 0.3 * (loud - quiet))
        state = np.arange(len(speech)) * len(units) * STATES_PER_UNIT // len(speech)
        labels[speech] = state_labels(units[state // STATES_PER_UNIT], state % STATES_PER_UNIT)
    return labels


def _estimate(
    frames: np.ndarray, labels: np.ndarray, num_classes: int, size: int, old: Gaussians | None
) -> Gaussians:
    floor = _VARIANCE_FLOOR * frames.var(axis=0) + 1e-6
    weights = np.zeros((size, num_classes, 1 + 2 * frames.shape[1]), np.float32)
    weights[:, :, 0] = -1e30  # unused Gaussians never win
    for label, own in enumerate(frames_by_class(frames, labels, num_classes)):
        groups = [own if len(own) >= 3 else frames[::100]]
        if old and len(own) >= 3:
            nearest = (_moments(own) @ old.weights[:, label].T).argmax(axis=1)
            parts = [own[nearest == index] for index in range(len(old.weights))]
            groups = [
                part for part in parts if len(part) >= _MIN_FRAMES_PER_GAUSSIAN // 2
            ] or groups
        for index, group in enumerate(groups := _split_largest(groups, size)):
            mean, variance = group.mean(axis=0), np.maximum(group.var(axis=0), floor)
            share = len(group) / sum(map(len, groups))
            constant = np.log(share) - 0.5 * (np.log(variance) + mean**2 / variance).sum()
            weights[index, label] = [constant, *(mean / variance), *(-0.5 / variance)]
    return Gaussians(weights)


def _split_largest(groups: list[np.ndarray], size: int) -> list[np.ndarray]:
    """Halve the largest group along its main axis until there are enough."""
    groups = sorted(groups, key=len)
    while len(groups) < size and len(groups[-1]) >= 2 * _MIN_FRAMES_PER_GAUSSIAN:
        largest = groups.pop()
        axis = np.linalg.eigh(np.cov(largest.T))[1][:, -1]
        halves = np.array_split(largest[np.argsort(largest @ axis, kind="stable")], 2)
        groups = sorted([*groups, *halves], key=len)
    return groups


def _moments(frames: np.ndarray) -> np.ndarray:
    return np.hstack([np.ones((len(frames), 1), np.float32), frames, frames**2])
