"""The prominent peaks of a smoothed signal."""

from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from autosi_compile import selective


@selective(method="grid")
def peaks(y, prominence=1.0):
    return find_peaks(gaussian_filter1d(y, 2), prominence=prominence)[0]
