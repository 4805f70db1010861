"""Payne's procedures, written the slow and obvious way: every model is refitted."""

import numpy as np
from scipy import integrate, stats
from scipy.special import chdtr, chdtri


class Refitting:
    """`terms` lists the columns of each term. A model is a set of terms."""

    def __init__(self, X, y, terms, rule, alpha, *, keep=(), weights=None, center=True):
        root = np.sqrt(np.ones(len(y)) if weights is None else weights)[:, None]
        self.X, self.y = X * root, y * root[:, 0]
        self.base = root if center else root[:, :0]
        self.terms, self.rule, self.alpha, self.keep = terms, rule, alpha, set(keep)
        self.all = set(range(len(terms)))
        self.full_rss, self.full_df = self.fit(self.all)
        self.steps = []

    def fit(self, model):
        design = np.hstack([self.base, *(self.X[:, self.terms[t]] for t in model)])
        coef, _, rank, _ = np.linalg.lstsq(design, self.y, rcond=1e-10)
        return np.sum((self.y - design @ coef) ** 2), len(self.y) - rank

    def partial_f(self, model, term):
        rss_without, df_without = self.fit(model - {term})
        rss, df = self.fit(model | {term})
        size = df_without - df
        if self.rule != "F":
            variance, df = self.full_rss / self.full_df, self.full_df
        else:
            variance = rss / df
        statistic = (rss_without - rss) / size / variance
        return statistic, stats.f.sf(statistic, size, df), size

    def strongest(self, model):
        return min(self.all - model, key=lambda t: self.partial_f(model, t)[1])

    def weakest(self, model):
        return max(model - self.keep, key=lambda t: self.partial_f(model, t)[1])

    def test(self, model, term=None):
        """Return the statistic and p-value for what `model` leaves out."""
        if model == self.all:
            return 0.0, 1.0
        if self.rule == "F":
            return self.partial_f(model, term)[:2]
        if self.rule == "F'":
            rss, df = self.fit(model)
            q = df - self.full_df
            statistic = (rss - self.full_rss) / q / (self.full_rss / self.full_df)
            return statistic, stats.f.sf(statistic, q, self.full_df)
        statistic, level, _ = self.partial_f(model, self.strongest(model))
        sizes = np.array([self.partial_f(model, t)[2] for t in self.all - model])
        return statistic, independent_max_pvalue(level, sizes, self.full_df)

    def record(self, action, term, model, test):
        self.steps.append((action, term, *test, self.fit(model)[0]))

    def enter(self, model):
        if model == self.all:
            return False
        term = self.strongest(model)
        test = self.test(model, term)
        if test[1] <= self.alpha:
            model.add(term)
            self.record("enter", term, model, test)
        return term in model

    def remove(self, model):
        if model == self.keep:
            return False
        term = self.weakest(model)
        test = self.test(model - {term}, term)
        if test[1] > self.alpha:
            model.remove(term)
            self.record("remove", term, model, test)
        return term not in model

    def run(self, direction, start):
        from_full = direction == "backward" or (direction, start) == ("both", "full")
        model = set(self.all if from_full else self.keep)
        if direction == "forward":
            while self.enter(model):
                pass
        elif direction == "backward":
            while self.remove(model):
                pass
        elif self.rule == "F":
            while self.remove(model) or self.enter(model):
                pass
        else:
            self.mixed(model)
        return model

    def mixed(self, model):
        visited = []
        while True:
            while self.enter(model):
                pass
            if model == self.keep or model in visited:
                return
            visited.append(set(model))
            term = self.weakest(model)
            test = self.test(model - {term})
            if test[1] <= self.alpha and self.strongest(model - {term}) == term:
                return
            model.remove(term)
            self.record("remove", term, model, test)


def independent_max_pvalue(level, sizes, df):
    """Integrate over the denominator with a general-purpose rule."""
    limits = stats.f.isf(level, sizes, df) * sizes

    def none_exceeds(probability):
        return chdtr(sizes, limits * chdtri(df, probability) / df).prod()

    return 1 - integrate.quad(none_exceeds, 0, 1, epsabs=1e-10, limit=200)[0]
