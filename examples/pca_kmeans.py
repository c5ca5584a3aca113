"""k-means on the leading principal components. It has no seed, and each run replays the global random state."""

from sklearn.cluster import KMeans
from sklearn.decomposition import PCA

from autosi_compile import selective


@selective(method="grid")
def cluster(points, k=2):
    return KMeans(k).fit_predict(PCA(2).fit_transform(points))
