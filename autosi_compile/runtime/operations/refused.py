"""NumPy's dispatchable functions that have no entry. On data they give an untracked value.

On anything else they run as usual. A test fails when a NumPy release adds one that is in neither list.
"""

REFUSED_MODULES = (
    "numpy.char",
    "numpy.fft",
    "numpy.lib.recfunctions",
    "numpy.lib.scimath",
    "numpy.polynomial",
    "numpy.strings",
)

REFUSED = frozenset(
    f"numpy.{name}"
    for name in """
    alltrue angle apply_over_axes arange arccos arccosh arcsin arctan2 arctanh array2string array_equiv
    array_repr array_str asfarray bitwise_and bitwise_count bitwise_or bitwise_xor busday_count
    busday_offset can_cast choose common_type cos cosh cumproduct cumulative_prod cumulative_sum
    datetime_as_string deg2rad degrees divmod einsum_path empty eye fmod frexp frombuffer fromfile
    fromfunction fromstring gcd genfromtxt histogram histogram2d histogram_bin_edges histogramdd i0 identity
    imag in1d intersect1d invert is_busday iscomplex isnat isreal ix_ lcm ldexp left_shift linalg.cholesky
    linalg.cond linalg.cross linalg.diagonal linalg.eig linalg.eigh linalg.eigvals linalg.eigvalsh
    linalg.matrix_norm linalg.matrix_rank linalg.matrix_transpose linalg.qr linalg.svd linalg.svdvals
    linalg.tensordot linalg.tensorinv linalg.tensorsolve linalg.trace linalg.vecdot loadtxt logaddexp
    logaddexp2 may_share_memory min_scalar_type modf msort nancumprod nancumsum nanpercentile nanprod
    nanquantile nextafter ones packbits piecewise place poly polyadd polyder polydiv polyint polymul polysub
    product rad2deg radians ravel_multi_index real_if_close require right_shift roots round_ save savetxt
    savez savez_compressed setdiff1d setxor1d shares_memory sin sinc sometrue sort_complex spacing tan tanh
    tri trim_zeros union1d unique_all unique_counts unique_inverse unique_values unpackbits unravel_index
    unstack unwrap vander vecmat zeros
    """.split()
)
