"""The Tracker in a search of your own: the paper's Algorithm 1 for vertex packing.

python examples/vertex_packing.py [VERTICES] [SEED]
"""

import sys
from itertools import combinations, count
from random import Random

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

import treecast

Graph = dict[int, set[int]]


def random_graph(vertices: int, density: float, seed: int) -> Graph:
    rng = Random(seed)
    graph: Graph = {vertex: set() for vertex in range(vertices)}
    for u, v in combinations(graph, 2):
        if rng.random() < density:
            graph[u].add(v)
            graph[v].add(u)
    return graph


def lp_value(graph: Graph, free: set[int]) -> float:
    """The relaxation on the vertices ``free``, by a matching in the graph's bipartite double."""
    if not free:
        return 0.0
    adjacent = csr_array(np.array([[v in graph[u] for v in free] for u in free]))
    return len(free) - np.count_nonzero(maximum_bipartite_matching(adjacent) >= 0) / 2


def solve_lp(graph: Graph, allowed: set[int]) -> tuple[float, set[int]]:
    """The value, and the vertices at 1/2 in the optimum that has the most integer components."""
    packed, free = 0, set(allowed)
    rest = lp_value(graph, free)
    for vertex in sorted(allowed):
        without = free - graph[vertex] - {vertex}
        if vertex in free and 1 + lp_value(graph, without) == rest:
            packed, free, rest = packed + 1, without, rest - 1
    return packed + rest, free


def search(graph: Graph, show: bool = False) -> tuple[int, treecast.Tracker]:
    """The size of a largest packing, and the Tracker that followed the search.

    All relaxations of a depth are solved before any node of it is branched on. Proposition 3 needs
    that: the depth of the first solution is then pruned whole.
    """
    tracker, estimator = treecast.Tracker(root=0, maximize=True), treecast.Estimator()
    numbers = count(1)
    level = {0: set(graph)}
    best = -1.0
    while level:
        relaxations = {node: solve_lp(graph, allowed) for node, allowed in level.items()}
        for value, fractional in relaxations.values():
            if not fractional and value > best:
                best = value
                tracker.incumbent(value)
        below = {}
        for node, (value, fractional) in relaxations.items():
            if value > best:
                u = min(fractional)
                v = min(graph[u] & fractional)
                children = {next(numbers): level[node] - {vertex} for vertex in (u, v)}
                # Proposition 1: a branching lowers the bound by exactly 1/2.
                tracker.branch(node, dict.fromkeys(children, value - 0.5))
                below |= children
            else:
                tracker.leaf(node)
            if show and tracker.nodes % 16 == 0:
                progress = estimator.estimate(tracker)
                print(f"{progress.nodes:5} nodes of about {progress.tree_size:.0f}")
        level = below
    return int(best), tracker


if __name__ == "__main__":
    vertices = int(sys.argv[1]) if len(sys.argv) > 1 else 18
    seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    size, tracker = search(random_graph(vertices, 0.45, seed), show=True)
    print(f"the largest packing has {size} vertices; the tree has {tracker.nodes} nodes")
