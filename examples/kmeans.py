"""Lloyd's k-means. The data are a matrix, with one row for each point."""

import numpy as np

from autosi_compile import selective


@selective
def kmeans(points, k=2, max_iter=20):
    centres = points[:k].copy()
    labels = None
    for _ in range(max_iter):
        distances = np.linalg.norm(points[:, None, :] - centres[None, :, :], axis=2)
        nearest = distances.argmin(axis=1)
        if np.array_equal(nearest, labels):
            break
        labels = nearest
        for cluster in np.unique(labels):
            centres[cluster] = points[labels == cluster].mean(axis=0)
    return labels
