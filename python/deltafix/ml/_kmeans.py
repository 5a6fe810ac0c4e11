"""k-means. The program counts rows and clusters from 1, and Python from 0."""

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from .. import run
from .._errors import UsageError
from ._cells import Floats, Ints, cells, require_fitted


@dataclass(kw_only=True)
class KMeans:
    """Lloyd's algorithm, with the first `k` rows as the first centres."""

    k: int = 3
    steps: int = 100
    tolerance: float = 1e-9

    def fit(self, X: object) -> Self:
        matrix = cells(X)
        if not 1 <= self.k <= matrix.rows:
            raise UsageError(f"`k` must be from 1 to the number of rows, {matrix.rows}")
        point = {**matrix.relation(), "row": matrix.row + 1}
        result = run("kmeans", {"point": point}, asdict(self))
        cluster, column, value = (array.to_numpy() for array in result["centre"].columns)
        self.cluster_centers_: Floats = np.zeros((self.k, matrix.columns))
        self.cluster_centers_[cluster - 1, column] = value
        self.labels_: Ints = np.array(result["cluster"].column(1)) - 1
        return self

    def predict(self, X: object) -> Ints:
        require_fitted(self, "cluster_centers_")
        # With the centres as its first rows, and no step, the program only assigns.
        centres = cells(self.cluster_centers_)
        matrix = cells(X, centres.columns)
        point = {
            "row": np.concatenate([centres.row, matrix.row + centres.rows]) + 1,
            "column": np.concatenate([centres.column, matrix.column]),
            "value": np.concatenate([centres.value, matrix.value]),
        }
        params = {"k": centres.rows, "steps": 0}
        result = run("kmeans", {"point": point}, params, outputs=["cluster"])
        labels: Ints = np.array(result["cluster"].column(1))[centres.rows :] - 1
        return labels
