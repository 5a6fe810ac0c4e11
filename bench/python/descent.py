"""The update of the bundled `linear_regression`, on SciPy's sparse products."""

import argparse
import json
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Vector = NDArray[np.float64]
Matrix = csr_array[np.float64, tuple[int, int]]

# Products are faster with 32-bit indexes, and SciPy keeps the width that it is given.
ENTRY = np.dtype([("row", "i4"), ("column", "i4"), ("value", "f8"), ("label", "f8")])


def load(path: Path) -> tuple[Matrix, Vector]:
    """Read the matrix and its labels. Rows are numbered from 0, with none left out."""
    entries = np.loadtxt(path, dtype=ENTRY, delimiter="\t", ndmin=1)
    matrix = csr_array((entries["value"], (entries["row"], entries["column"])))
    labels = np.zeros(matrix.shape[0])
    labels[entries["row"]] = entries["label"]
    return matrix, labels


def descend(matrix: Matrix, labels: Vector, steps: int, rate: float) -> Vector:
    """Go down the gradient of half the mean squared error, and return the weights."""
    transposed = matrix.T
    weights: Vector = np.zeros(matrix.shape[1])
    intercept = 0.0
    pace = rate / len(labels)
    for _ in range(steps):
        residuals = np.asarray(matrix @ weights)
        residuals += intercept
        residuals -= labels
        weights -= pace * np.asarray(transposed @ residuals)
        intercept -= pace * float(residuals.sum())
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", type=Path, help="row, column, value and label")
    parser.add_argument("output", type=Path, help="each column in use, and its weight")
    parser.add_argument("stats", type=Path, help="the seconds of all steps, as JSON")
    parser.add_argument("steps", type=int)
    parser.add_argument("rate", type=float)
    arguments = parser.parse_args()

    matrix, labels = load(arguments.input)
    started = time.perf_counter()
    weights = descend(matrix, labels, arguments.steps, arguments.rate)
    seconds = time.perf_counter() - started

    used = np.flatnonzero(np.bincount(matrix.indices))
    arguments.output.write_text("".join(f"{c}\t{weights[c]:.17g}\n" for c in used))
    arguments.stats.write_text(json.dumps({"seconds": {"recurse": seconds}}))


if __name__ == "__main__":
    main()
