"""An unbiased estimate of a plan's nodes: the search itself, level by level, on a weighted sample."""

import numpy as np

from certpm.jit import compiled_heuristic
from certpm.search.floats import Floats, Indices


@compiled_heuristic
def nodes_from(
    moves: Floats,
    floors: Floats,
    shares: Floats,
    successor: Indices,
    starts: Indices,
    sample: int,
    rng: np.random.Generator,
) -> Floats:
    """For each start, the nodes of the search in which a node must score the sum of its positions' shares."""
    items, options, blocks, width = moves.shape
    capacity = (sample + 1) * options
    parents, children = (
        np.zeros((capacity, blocks, width), np.float32),
        np.zeros((capacity, blocks, width), np.float32),
    )
    parent_modes, child_modes = np.zeros(capacity, np.int64), np.zeros(capacity, np.int64)
    floor, best, nodes = np.zeros(width, np.float32), np.zeros(width, np.float32), np.zeros(len(starts))
    for k in range(len(starts)):
        for y in range(width):
            floor[y] = 0
            for block in range(blocks):
                parents[0, block, y] = 0
        parent_modes[0], count, weight, needed = 0, 1, 1.0, 0.0
        for depth in range(items):
            position = (starts[k] + depth) % items
            needed += shares[position]
            for y in range(width):
                floor[y] += floors[position, y]
            stride = max(1.0, count / sample)
            at, kept = rng.random() * stride, 0
            weight = min(1e290, weight * stride)
            while at < count:
                parent = int(at)
                at += stride
                for option in range(options):
                    child_modes[kept] = successor[parent_modes[parent], option]
                    if child_modes[kept] < 0:
                        continue
                    score = np.float32(0)
                    if blocks == 1:
                        for y in range(width):
                            u = parents[parent, 0, y] + moves[position, option, 0, y]
                            children[kept, 0, y] = u
                            score += max(floor[y], abs(u))
                    else:
                        for block in range(blocks):
                            for y in range(width):
                                u = parents[parent, block, y] + moves[position, option, block, y]
                                children[kept, block, y] = u
                                best[y] = max(best[y], u) if block else u
                        for y in range(width):
                            score += best[y]
                    nodes[k] += weight
                    kept += score >= needed
            parents, children, parent_modes, child_modes = children, parents, child_modes, parent_modes
            count = kept
            if count == 0:
                break
    return nodes
