"""Small simulated studies, and the search done slowly: a model for each set, by statsmodels."""

from itertools import combinations

import numpy as np
import polars as pl
import statsmodels.api as sm

import cutwise as cw

OPTIONS = {
    "linear": {"outcomes": "y"},
    "logistic": {"outcomes": "event"},
    "cox": {"outcomes": "event", "follow_up": "months"},
}


def study(n=40, seed=0, effect=4.0, values=12):
    """Readings from 0 to `values`, and outcomes that follow the time in the top third of that."""
    random = np.random.default_rng(seed)
    samples = [
        random.choice(values, random.integers(30, 60), p=random.dirichlet(np.full(values, 0.8)))
        for _ in range(n)
    ]
    age = random.normal(size=n)
    risk = effect * (below(samples, [2 * values // 3])[:, 0] - 2 / 3) + 0.5 * age
    table = {
        "id": [str(number + 1) for number in range(n)],
        "age": age,
        "y": risk + random.normal(size=n),
        "event": (risk + random.logistic(size=n) > 0) * 1,
        "months": np.ceil(5 * random.exponential(np.exp(-risk))),
    }
    return samples, cw.Cohort.from_arrays(samples), pl.DataFrame(table)


def below(samples, thresholds):
    return np.array([[np.mean(sample < value) for value in thresholds] for sample in samples])


def allowed_sets(samples, free, fixed=(), min_share=0.05):
    values = [value for value in np.unique(np.concatenate(samples))[1:].tolist() if value not in fixed]
    mean = dict(zip([*values, *fixed], below(samples, [*values, *fixed]).mean(axis=0), strict=True))
    for chosen in combinations(values, free):
        edges = sorted((*chosen, *fixed))
        widths = np.diff([0, *(mean[edge] for edge in edges), 1])
        if all(widths[at : at + 2].min() >= min_share - 1e-12 for at in map(edges.index, chosen)):
            yield chosen


def model_of(kind, columns, table, ties="efron"):
    if kind == "cox":
        return sm.PHReg(table["months"].to_numpy(), columns, table["event"].to_numpy(), ties=ties)
    design = np.column_stack((columns, np.ones(len(table))))
    return (
        sm.OLS(table["y"].to_numpy(), design)
        if kind == "linear"
        else sm.Logit(table["event"].to_numpy(), design)
    )


def fitted(kind, columns, table, ties="efron"):
    return model_of(kind, columns, table, ties).fit(**({} if kind == "linear" else {"disp": 0, "tol": 1e-12}))


def statistics(kind, samples, table, free, fixed=(), covariates=(), min_share=0.05):
    """The score statistic of every allowed set."""
    base = np.column_stack((below(samples, fixed), *(table[name].to_numpy() for name in covariates)))
    null = fitted(kind, base, table, "breslow") if base.size or kind != "cox" else None
    at = np.concatenate((np.zeros(free), [] if null is None else null.params))
    found = {}
    for chosen in allowed_sets(samples, free, fixed, min_share):
        model = model_of(kind, np.hstack((below(samples, chosen), base)), table, "breslow")
        if kind == "linear":
            found[chosen] = len(table) * (1 - model.fit().ssr / null.ssr)
        else:
            found[chosen] = model.score(at) @ np.linalg.solve(-model.hessian(at), model.score(at))
    return found
