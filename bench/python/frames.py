"""Times `deltafix.run` on a pandas frame and on the text file that it was read from."""

import argparse
import json
import time
from pathlib import Path

import pandas as pd

import deltafix


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("input", type=Path)
    parser.add_argument("params", type=json.loads)
    parser.add_argument("runs", type=int)
    parser.add_argument("bound", type=float, help="by how much the answers may differ in all")
    parser.add_argument("stats", type=Path, help="the seconds of each run, as JSON")
    arguments = parser.parse_args()

    frame = pd.read_csv(arguments.input, sep=" ", header=None)
    sides = [("frame", frame), ("file", arguments.input)]
    seconds: dict[str, list[float]] = {"frame": [], "file": []}
    # The first pair only warms the allocator and the proofs.
    for _ in range(1 + arguments.runs):
        answers = []
        for side, edges in sides:
            started = time.perf_counter()
            (table,) = deltafix.run(arguments.program, {"edge": edges}, arguments.params).values()
            seconds[side].append(time.perf_counter() - started)
            answers.append(table.to_pandas())
        one, other = answers
        if len(one) != len(other) or (one - other).abs().to_numpy().sum() > arguments.bound:
            raise SystemExit("the frame and the file give different answers")
        sides.reverse()
    timed = {side: times[1:] for side, times in seconds.items()}
    arguments.stats.write_text(json.dumps({"seconds": {"recurse": sum(timed["frame"])}, **timed}))


if __name__ == "__main__":
    main()
