"""Attempts to get data past the tracking."""

import array
import ctypes
import decimal
import fractions
import functools
import hashlib
import io
import json
import math
import pickle
import statistics
import struct
import time

import numpy as np
import scipy.ndimage
import scipy.optimize
import scipy.special

from autosi_compile import selective

SCRATCH = np.zeros(4)
SEEN = {}


@selective
def through_f_string(y, X):
    return f"{y[0]:.1f}".startswith("-")  # refused


@selective
def through_str(y, X):
    return float(str(y[0])) > 0  # refused


@selective
def through_percent(y, X):
    return "%.0f" % y[0] == "1"  # refused  # noqa: UP031


@selective
def through_format_method(y, X):
    return len("{}".format(y[0])) > 18  # refused  # noqa: UP032


@selective
def through_string_array(y, X):
    return np.argsort(y.astype(str))  # refused


@selective
def through_printed_text(y, X):
    stream = io.StringIO()
    print(y[0], file=stream)  # refused
    return stream.getvalue()[0] == "-"


@selective
def through_bytes(y, X):
    return np.frombuffer(y.tobytes())[0] > 0  # refused


@selective
def through_bit_view(y, X):
    return y.view(np.int64)[0] > 0  # refused


@selective
def through_struct(y, X):
    return struct.pack(">d", y[0])[0] > 127  # refused


@selective
def through_pickle(y, X):
    return np.argmax(pickle.loads(pickle.dumps(y)))  # refused


@selective
def through_json(y, X):
    return np.argmax(json.loads(json.dumps(y.tolist())))  # refused


@selective
def through_hash(y, X):
    return hash(y[0]) % 2  # refused


@selective
def through_digest(y, X):
    return hashlib.sha256(y).digest()[0] > 127  # refused


@selective
def through_dict_key(y, X):
    by_score = {y[j]: j for j in range(4)}  # refused
    return by_score[max(by_score)]


@selective
def through_set(y, X):
    return len({y[0], y[1]}), y[0] > 0  # refused


@functools.lru_cache
def cached_sign(value):
    return value > 0


@selective
def through_lru_cache(y, X):
    return cached_sign(y[0])


@selective
def through_global_cache(y, X):
    if "scores" not in SEEN:
        SEEN["scores"] = X.T @ y
    return np.argmax(SEEN.pop("scores"))


@selective
def through_integer_buffer(y, X):
    counts = np.zeros(3, dtype=int)
    for i in range(3):
        counts[i] = y[i] * 2
    return counts


@selective
def through_boolean_buffer(y, X):
    flags = np.zeros(2, dtype=bool)
    flags[0] = max(y[0], 0.0)
    return flags


@selective
def through_integer_slice(y, X):
    counts = np.zeros(3, dtype=int)
    counts[:] = y[:3]  # refused
    return counts


@selective
def through_global_scratch(y, X):
    SCRATCH[:] = X.T @ y
    return SCRATCH.argmax()


@selective
def through_typed_array(y, X):
    return array.array("d", y)[0] > 0  # refused


@selective
def through_ctypes(y, X):
    return ctypes.c_double(y[0]).value > 0  # refused


@selective
def through_memoryview(y, X):
    return memoryview(y)[0] > 0  # refused


@selective
def through_decimal(y, X):
    return decimal.Decimal(y[0]) > 0  # refused


@selective
def through_fraction(y, X):
    return fractions.Fraction(y[0]) > 0  # refused


@selective
def through_complex(y, X):
    return (y[0] + 1j).real > 0  # refused


@selective
def through_compiled_filter(y, X):
    return np.argmax(scipy.ndimage.median_filter(y, 3))  # refused


@selective
def through_compiled_solver(y, X):
    return scipy.optimize.nnls(X, y)[0] > 0  # refused


@selective
def through_compiled_output(y, X):
    result = np.zeros(len(y))
    scipy.special.erf(y, out=result)  # refused
    return result.argmax()


@selective
def through_output_keyword(y, X):
    result = np.zeros(len(y))
    scipy.ndimage.uniform_filter1d(y, 3, output=result)  # refused
    return result.argmax(), y[0] > 0


@selective
def through_optimiser_callback(y, X):
    found = scipy.optimize.minimize_scalar(lambda m: np.sum((y - m) ** 2))  # refused
    return found.x > 0


@selective
def through_tanh(y, X):
    squashed = np.tanh(y)  # refused
    return np.argmax(X.T @ squashed)


@selective
def through_math_sine(y, X):
    return math.sin(y[0]) > 0.5  # refused


@selective
def through_stored_untracked(y, X):
    scores = np.zeros(2)
    scores[0] = np.cos(y[0])  # refused
    return scores.argmax()


@selective
def through_untracked_output_array(y, X):
    result = y.copy()
    np.add(np.sin(y), 1, out=result)  # refused
    return result.argmax()


@selective
def through_catch_all(y, X):
    try:
        return hash(y[0]) % 2  # refused
    except:  # noqa: E722
        return y[0] > 0


@selective
def through_raising(y, X):
    try:
        math.acos(y[0])  # refused
    except ValueError:
        return "outside"
    return "inside"


@selective
def through_failed_factorisation(y, X):
    try:
        np.linalg.cholesky(np.diag(y[:2]))  # refused
    except Exception:
        return False
    return True


@selective
def through_floating_point_error(y, X):
    try:
        with np.errstate(invalid="raise"):
            np.sqrt(X[:, 0] @ y)
    except FloatingPointError:
        return False
    return True


@selective
def through_none_test(y, X):
    return statistics.mode(y) is None, y[0] > 0  # refused


@selective
def through_length(y, X):
    return len(np.trim_zeros(np.maximum(y, 0)))  # refused


@selective
def through_sum_of_roots(y, X):
    return np.sqrt(y**2 + 1).sum() > 17  # refused


@selective
def through_growing_degree(y, X):
    value = y[0]
    for _ in range(8):
        value = value * value - 1  # refused
    return value > 0


@selective
def through_seed(y, X):
    return np.random.default_rng(int(abs(y[0]))).integers(100)


@selective
def through_fresh_entropy(y, X):
    rows = np.random.default_rng().permutation(len(y))  # refused
    return np.argmax(y[rows[:6]])


@selective
def through_the_clock(y, X):
    began = time.time()  # refused
    return np.argmax(y) if began > 0 else 0


@selective
def through_eval(y, X):
    return eval("np.argmax(y)")


@selective
def through_continuous_output(y, X):
    fitted = X @ np.linalg.pinv(X) @ y
    return fitted / np.linalg.norm(fitted)  # refused
