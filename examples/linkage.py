"""Hierarchical clustering with SciPy, cut into k clusters."""

from scipy.cluster.hierarchy import fcluster, linkage

from autosi_compile import selective


@selective(method="grid")
def cut_tree(points, k=3):
    return fcluster(linkage(points, "average"), k, "maxclust")
