"""The bundled graph programs agree with NetworkX."""

import random

import networkx as nx
import pandas as pd
import pytest

import deltafix

NAMES = {
    "integers": lambda n: n,
    "sparse": lambda n: (n - 40) * 10**16,
    "text": lambda n: f"né {n}",
    "digits": lambda n: f"{n:03}",
}


@pytest.fixture(params=[(name, seed) for name in NAMES for seed in range(3)], ids=str)
def graph(request):
    name, seed = request.param
    dice = random.Random(seed)
    graph = nx.DiGraph()
    for _ in range([70, 150, 900][seed]):
        ends = (NAMES[name](dice.randrange(100)) for _ in range(2))
        graph.add_edge(*ends, weight=dice.randint(0, 50))
    return graph


def answer(program, graph, columns, **params):
    frame = nx.to_pandas_edgelist(graph)[["source", "target", "weight"][:columns]]
    assert isinstance(frame, pd.DataFrame)
    (table,) = deltafix.run(program, inputs={"edge": frame}, params=params).values()
    return dict(table.to_pandas().itertuples(index=False))


def test_pagerank(graph):
    expected = nx.pagerank(graph, alpha=0.9, weight=None, tol=1e-14, max_iter=1000)
    found = answer("pagerank", graph, 2, damping=0.9, tolerance=1e-12)
    assert found == pytest.approx(expected, abs=1e-10)


def test_components(graph):
    parts = nx.weakly_connected_components(graph)
    assert answer("cc", graph, 2) == {vertex: min(part) for part in parts for vertex in part}


def test_shortest_paths(graph):
    source = max(graph, key=graph.out_degree)
    expected = nx.single_source_dijkstra_path_length(graph, source)
    assert answer("sssp", graph, 3, source=source) == expected
