"""What a selective function's native loops have done."""


def variants(function):
    return [variant for loop in function.program().native.candidates for variant in loop.hot.variants]


def native_calls(function):
    return sum(variant.calls for variant in variants(function))


def faults(function):
    """A fault costs only time, so a test must look for it."""
    failures = (variant.translation.reason for variant in variants(function))
    found = [variant.fault for variant in variants(function) if variant.fault]
    return found + [reason for reason in failures if reason.startswith("Numba")]
