"""Backward elimination by statsmodels' p-values. The response is one column of the DataFrame."""

import statsmodels.api as sm

from autosi_compile import selective


@selective(method="grid", columns="target")
def eliminate(frame, level=0.05):
    kept = [name for name in frame.select_dtypes("number") if name != "target"]
    while kept:
        fit = sm.OLS(frame["target"], sm.add_constant(frame[kept])).fit()
        p_values = fit.pvalues.drop("const")
        if p_values.max() <= level:
            break
        kept.remove(p_values.idxmax())
    return kept
