"""What native modules call. These are plain Python, which Numba compiles by their annotations."""

from types import FunctionType

from . import bends, curves, lines, plain, recall, run, vectors

MODULES = run, plain, lines, bends, curves, vectors, recall
KERNELS = {
    name: function
    for module in MODULES
    for name, function in vars(module).items()
    if type(function) is FunctionType and not name.startswith("_")
}
