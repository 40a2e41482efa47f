"""Algorithm 1 of Sarı, Gündoğdu and Saraçlar (2015) and its recursion, as the paper writes them."""

import numpy as np


def algorithm_1(d):
    """Return A, L and B for distances d, query frames by document frames."""
    n, m = d.shape
    a, length, b = np.zeros((n, m)), np.zeros((n, m)), np.zeros((n, m), int)
    for i in range(n):
        for j in range(m):
            if i == 0:
                a[i, j], length[i, j], b[i, j] = d[i, j], 1, j
            elif j == 0:
                a[i, j], length[i, j], b[i, j] = d[: i + 1, 0].sum(), i + 1, 0
            else:
                omega = [(i, j - 1), (i - 1, j - 1), (i - 1, j)]
                best = omega[np.argmin([(a[p] + d[i, j]) / (length[p] + 1) for p in omega])]
                a[i, j], length[i, j], b[i, j] = a[best] + d[i, j], length[best] + 1, b[best]
    return a, length, b


def recursive_search(d, threshold, shortest=None, offset=0):
    """Return (start, end, score) of every hit above the threshold; the end is excluded."""
    if d.shape[1] < (shortest or len(d)):
        return []
    a, length, b = algorithm_1(d)
    scores = 1 - a[-1].astype(np.float32) / length[-1].astype(np.float32)
    end = int(scores.argmax())
    if scores[end] <= threshold:
        return []
    start, half = b[-1, end], (len(d) + 1) // 2
    return [
        *recursive_search(d[:, :start], threshold, half, offset),
        (offset + start, offset + end + 1, float(scores[end])),
        *recursive_search(d[:, end + 1 :], threshold, half, offset + end + 1),
    ]
