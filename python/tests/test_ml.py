"""The estimators agree with the same methods written in NumPy."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import deltafix
from deltafix import ml


def sigmoid(z):
    return 1 / (1 + np.exp(-z))


SLOPES = {
    ml.LinearRegression: lambda z, y: z - y,
    ml.Ridge: lambda z, y: z - y,
    ml.Lasso: lambda z, y: z - y,
    ml.LogisticRegression: lambda z, y: sigmoid(z) - (y > 0),
    ml.LinearSVM: lambda z, y: -y * (y * z < 1),
}


def descend(model, X, y):
    weights, intercept = np.zeros(X.shape[1]), 0.0
    pull = model.rate * getattr(model, "penalty", 0)
    for step in range(model.steps):
        rows = slice(step % model.batches, None, model.batches)
        slope = SLOPES[type(model)](X[rows] @ weights + intercept, y[rows])
        moved = weights - model.rate * X[rows].T @ slope / len(slope)
        is_lasso = isinstance(model, ml.Lasso)
        weights = moved - (np.clip(moved, -pull, pull) if is_lasso else pull * weights)
        intercept -= model.rate * slope.mean()
    return weights, intercept


def sample(seed, rows):
    """With a row and a column of zeros."""
    dice = np.random.default_rng(seed)
    X = dice.normal(size=(rows, 6)) * (dice.random((rows, 6)) < 0.5)
    X[3], X[:, 4] = 0, 0
    return X, X @ np.arange(-2, 4) + dice.normal(size=rows) + 0.5


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix, scipy.sparse.coo_array])
@pytest.mark.parametrize("batches", [1, 3])
@pytest.mark.parametrize("kind", SLOPES)
def test_linear_models(kind, batches, form):
    (X, y), (unseen, _) = sample(1, 80), sample(2, 20)
    unseen[5, 4] = 1
    is_classifier = kind in (ml.LogisticRegression, ml.LinearSVM)
    model = kind(steps=25, rate=0.2, batches=batches)
    model.fit(form(X), np.where(y > 0, "yes", "no") if is_classifier else y)

    weights, intercept = descend(model, X, np.sign(y) if is_classifier else y)
    assert_allclose([*model.coef_, model.intercept_], [*weights, intercept], atol=1e-10)
    scores = unseen @ weights + intercept
    if is_classifier:
        assert_array_equal(model.predict(form(unseen)), np.where(scores > 0, "yes", "no"))
    else:
        assert_allclose(model.predict(form(unseen)), scores, atol=1e-10)
    if kind is ml.LogisticRegression:
        assert_allclose(model.predict_proba(unseen)[:, 1], sigmoid(scores), atol=1e-10)


def test_repeated_entries_of_a_sparse_matrix_add_up():
    twice = scipy.sparse.csr_array(([1.0, 1.0, 3.0], [0, 0, 0], [0, 2, 3]))
    first, second = (ml.Ridge().fit(X, [1, 2]).coef_ for X in (twice, [[2], [3]]))
    assert_allclose(first, second)
    assert twice.nnz == 3


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array])
def test_k_means(form):
    (X, _), (unseen, _) = sample(3, 90), sample(4, 30)

    def nearest(points):
        return ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)

    centres = X[:4]
    for _ in range(100):
        centres = np.array([X[nearest(X) == cluster].mean(axis=0) for cluster in range(4)])
    model = ml.KMeans(k=4).fit(form(X))
    assert_allclose(model.cluster_centers_, centres, atol=1e-10)
    assert_array_equal(model.labels_, nearest(X))
    assert_array_equal(model.predict(form(unseen)), nearest(unseen))


@pytest.mark.parametrize(
    ("words", "mistake"),
    [
        ("not fitted", lambda: ml.LinearSVM().predict([[1]])),
        ("shape of y", lambda: ml.Ridge().fit([[1], [2]], [1])),
        ("X has a NaN", lambda: ml.Ridge().fit([[np.nan]], [1])),
        ("y has a NaN", lambda: ml.Ridge().fit([[1]], [np.nan])),
        ("rows and columns", lambda: ml.Ridge().fit(np.zeros((0, 2)), [])),
        ("model has 1", lambda: ml.Ridge().fit([[1]], [1]).predict([[1, 2]])),
        ("two classes", lambda: ml.LinearSVM().fit([[1], [2], [3]], [1, 2, 3])),
        ("two classes", lambda: ml.LinearSVM().fit([[1], [2]], [1, np.nan])),
        ("`k` must", lambda: ml.KMeans(k=3).fit([[1], [2]])),
    ],
)
def test_mistakes_are_named(words, mistake):
    with pytest.raises(deltafix.Error, match=words):
        mistake()
