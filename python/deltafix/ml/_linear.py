"""Linear models, by gradient descent from zero."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import run
from .._errors import DataError, UsageError
from ._cells import Floats, cells, require_fitted

PREDICTION = """
.decl test(row: int, column: int, value: float)
.decl weight(column: int, value: float)
.decl intercept(value: float)
dot(R, sum[V * W]) :- test(R, C, V), weight(C, W).
prediction(R, {link}(Z + B)) :- dot(R, Z), intercept(B). // deltafix: allow(cross-product)
"""


@dataclass(kw_only=True)
class _Linear:
    """The fields are the parameters of the program."""

    _program: ClassVar[str]

    steps: int = 100
    rate: float = 0.1
    batches: int = 1

    def _train(self, X: object, y: Floats) -> Self:
        matrix = cells(X)
        if y.shape != (matrix.rows,):
            raise DataError(f"X has {matrix.rows} rows, but the shape of y is {y.shape}")
        if not np.isfinite(y).all():
            raise DataError("y has a NaN or an infinity")
        if not 1 <= self.batches <= matrix.rows or self.steps < 0:
            raise UsageError("`batches` must be from 1 to the number of rows, and `steps` from 0")
        train = {**matrix.relation(), "label": y[matrix.row]}
        result = run(self._program, {"train": train}, asdict(self), outputs=["weight", "intercept"])
        weight = result["weight"]
        self.coef_: Floats = np.zeros(matrix.columns)
        self.coef_[weight.column(0).to_numpy()] = weight.column(1).to_numpy()
        self.intercept_: float = float(result["intercept"].column(0)[0].as_py())
        return self

    def _score(self, X: object, link: str = "") -> Floats:
        require_fitted(self, "coef_")
        inputs = {
            "test": cells(X, len(self.coef_)).relation(),
            "weight": {"column": np.arange(len(self.coef_)), "value": self.coef_},
            "intercept": [(self.intercept_,)],
        }
        return np.array(run(PREDICTION.format(link=link), inputs)["prediction"].column(1))


@dataclass(kw_only=True)
class LinearRegression(_Linear):
    """Least squares."""

    _program = "linear_regression"

    def fit(self, X: object, y: ArrayLike) -> Self:
        return self._train(X, np.asarray(y, dtype=np.float64))

    def predict(self, X: object) -> Floats:
        return self._score(X)


@dataclass(kw_only=True)
class Ridge(LinearRegression):
    """Least squares that keeps the weights small."""

    _program = "ridge"

    penalty: float = 0.1


@dataclass(kw_only=True)
class Lasso(LinearRegression):
    """Least squares that sets weak weights to zero."""

    _program = "lasso"

    penalty: float = 0.1


class _Classifier(_Linear):
    def fit(self, X: object, y: ArrayLike) -> Self:
        """`y` has two values, of any kind. The greater is the positive class."""
        labels = np.asarray(y)
        classes: NDArray[Any] = np.unique(labels)
        if len(classes) != 2 or not all(np.any(labels == one) for one in classes):
            raise DataError(f"y must have two classes and no NaN, but has {classes[:5].tolist()}")
        self._train(X, np.where(labels == classes[1], 1.0, -1.0))
        self.classes_ = classes
        return self

    def decision_function(self, X: object) -> Floats:
        return self._score(X)

    def predict(self, X: object) -> NDArray[Any]:
        is_positive = self._score(X) > 0
        return self.classes_[is_positive.astype(np.intp)]


@dataclass(kw_only=True)
class LogisticRegression(_Classifier):
    """Two classes, by the log loss."""

    _program = "logistic_regression"

    penalty: float = 0.0

    def predict_proba(self, X: object) -> Floats:
        """A column for each of `classes_`."""
        positive = self._score(X, "sigmoid")
        return np.column_stack([1 - positive, positive])


@dataclass(kw_only=True)
class LinearSVM(_Classifier):
    """Two classes, by the hinge loss."""

    _program = "svm"

    penalty: float = 0.01
