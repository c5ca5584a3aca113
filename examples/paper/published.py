"""The rejection rates of the paper's Table 3, which includes its Table 2. Each is over 100 trials."""

from .real_data import DATA_SETS

TRIALS = 100
_PERCENTAGES = {
    "screening": {
        "bonferroni": (83, 75, 78, 66, 49, 27, 7),
        "w/o-pp": (54, 35, 85, 78, 46, 19, 8),
        "proposed": (75, 75, 91, 80, 67, 54, 47),
    },
    "lasso": {
        "bonferroni": (79, 64, 94, 97, 40, 17, 21),
        "w/o-pp": (38, 31, 63, 54, 22, 14, 7),
        "proposed": (82, 75, 94, 97, 63, 38, 37),
    },
    "cv-lasso": {
        "bonferroni": (65, 48, 64, 68, 30, 13, 16),
        "w/o-pp": (4, 7, 8, 5, 2, 8, 5),
        "proposed": (84, 56, 70, 71, 50, 34, 30),
    },
}
RATES = {
    (algorithm, data_set, method): percentage / 100
    for algorithm, methods in _PERCENTAGES.items()
    for method, percentages in methods.items()
    for data_set, percentage in zip(DATA_SETS, percentages)
}
