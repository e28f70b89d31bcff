"""The inner loop of the exact search, in machine integers. `lanes.py` proves that they cannot overflow."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from certpm.jit import compiled

VECTOR_BYTES = 64

# A node is stored as (its parent's slot << OPTION_BITS) + its last option.
OPTION_BITS = 16
OPTION_MASK = (1 << OPTION_BITS) - 1

FREE = -1


class Shard(NamedTuple):
    """What to search. Arrays over depth d describe the nodes that have chosen d options."""

    moves: NDArray[Any]  # item, option, lane; the last item is zero, and is the root's
    items: NDArray[np.int64]  # the item chosen on reaching depth d
    floors: NDArray[Any]  # depth, lane
    needed: NDArray[np.int64]  # a node that scores less is pruned
    forced: NDArray[np.int64]  # the only option that leads to depth d in this shard, or FREE
    successor: NDArray[np.int64]  # see Tree.successor
    blocks: int
    signs_from: int  # from this depth on, a node's two options are a vector and its negative


class Stack(NamedTuple):
    """Where the search stands. It is depth-first over batches, so that no jump depends on one node."""

    waiting: NDArray[np.int64]  # depth, index: the nodes that were not pruned
    count: NDArray[np.int64]  # how many there are at each depth
    done: NDArray[np.int64]  # how many of them were expanded
    batch: NDArray[np.int64]  # the index of the node whose sum is in slot 0
    sums: NDArray[Any]  # depth + 1, slot, lane
    modes: NDArray[np.int64]  # depth + 1, slot


@intrinsic
def score_both_signs(
    _: Any,
    sums: Any,
    at: Any,
    parent: Any,
    moves: Any,
    taken: Any,
    option: Any,
    floors: Any,
    floor: Any,
    width: Any,
) -> Any:
    """Explicit vector code, which LLVM lowers for any processor. With offsets into flat arrays:

    u = sums[at:][:width] = sums[parent:][:width] + moves[taken:][:width]
    r, f = moves[option:][:width], floors[floor:][:width]
    return sum(maximum(f, abs(u + r))), sum(maximum(f, abs(u - r)))
    """
    if not sums.dtype == moves.dtype == floors.dtype:
        return None
    bits = sums.dtype.bitwidth
    lanes = 8 * VECTOR_BYTES // bits
    vector = ir.VectorType(ir.IntType(bits), lanes)
    total_bits = max(bits, 32)
    totals = ir.VectorType(ir.IntType(total_bits), 8 * VECTOR_BYTES // total_bits)

    def generate(context: Any, build: Any, signature: Any, values: Any) -> Any:
        def address(array: int, offset: int) -> Any:
            data = context.make_array(signature.args[array])(context, build, values[array]).data
            return build.bitcast(build.gep(data, [build.add(values[offset], loop)]), vector.as_pointer())

        def load(array: int, offset: int) -> Any:
            return build.load(address(array, offset), align=bits // 8)

        def call(name: str, result: Any, *operands: Any) -> Any:
            kind = ir.FunctionType(result, [operand.type for operand in operands])
            return build.call(cgutils.get_or_insert_function(build.module, kind, name), operands)

        def terms(u: Any, f: Any) -> Any:
            size = call(f"llvm.abs.v{lanes}i{bits}", vector, u, cgutils.false_bit)
            term = call(f"llvm.smax.v{lanes}i{bits}", vector, size, f)
            if bits > 16:
                return term
            wide = build.sext(term, ir.VectorType(totals.element, lanes))
            even, odd = (ir.Constant(totals, list(range(first, lanes, 2))) for first in (0, 1))
            return build.add(build.shuffle_vector(wide, wide, even), build.shuffle_vector(wide, wide, odd))

        plus, minus = (cgutils.alloca_once_value(build, ir.Constant(totals, None)) for _ in "+-")
        zero, step = (context.get_constant(types.int64, k) for k in (0, lanes))
        with cgutils.for_range_slice(build, zero, values[8], step) as (loop, _):
            u = build.add(load(0, 2), load(3, 4))
            r, f = load(3, 5), load(6, 7)
            build.store(u, address(0, 1), align=bits // 8)
            build.store(build.add(build.load(plus), terms(build.add(u, r), f)), plus)
            build.store(build.add(build.load(minus), terms(build.sub(u, r), f)), minus)
        reduce = f"llvm.vector.reduce.add.v{totals.count}i{total_bits}"
        scores = [
            build.sext(call(reduce, totals.element, build.load(t)), ir.IntType(64)) for t in (plus, minus)
        ]
        return context.make_tuple(build, signature.return_type, scores)

    index = types.int64
    return types.UniTuple(index, 2)(sums, index, index, moves, index, index, floors, index, index), generate


@compiled
def _score_best_block(total: NDArray[Any], move: NDArray[Any], blocks: int) -> int:
    length = len(total) // blocks
    score = 0
    for lane in range(length):
        best = total[lane] + move[lane]
        for block in range(1, blocks):
            at = np.uint64(block * length + lane)
            best = max(best, total[at] + move[at])
        score += best
    return score


@compiled
def advance(
    shard: Shard, stack: Stack, depth: int, budget: int, leaves: NDArray[np.int64]
) -> tuple[int, int, int]:
    """Search on from `depth` for about `budget` nodes, or until `leaves` is full.

    Returns (the depth to go on from, or -1 at the end; the nodes scored; the leaves written).
    """
    moves, items, floors, needed, forced, successor, blocks, signs_from = shard
    waiting, count, done, batch, sums, modes = stack
    _, options, width = moves.shape
    slots, last = sums.shape[1], len(items) - 1
    nodes = found = 0
    while depth >= 0 and nodes < budget and found < len(leaves):
        first = done[depth]
        if first == count[depth]:
            depth -= 1
            continue
        if depth == last:
            node = waiting[last, first]
            for level in range(last - 1, -1, -1):
                leaves[found, level] = node & OPTION_MASK
                node = waiting[level, batch[level] + (node >> OPTION_BITS)]
            done[depth] += 1
            found += 1
            continue

        size = count[depth] - first
        if size > slots:
            size = min(slots, size // 2)
        batch[depth], done[depth] = first, first + size
        parents, here = depth * slots * width, (depth + 1) * slots * width
        taken, offered = items[depth] * options * width, items[depth + 1] * options * width
        floor, least, kept = (depth + 1) * width, needed[depth + 1], 0
        if depth >= signs_from:
            for slot in range(size):
                node = waiting[depth, np.uint64(first + slot)]
                parent = parents + (node >> OPTION_BITS) * width
                move = taken + (node & OPTION_MASK) * width
                plus, minus = score_both_signs(
                    sums, here + slot * width, parent, moves, move, offered, floors, floor, width
                )
                # Each child is written, and the next one overwrites it if it is pruned.
                waiting[depth + 1, np.uint64(kept)] = slot << OPTION_BITS
                kept += plus >= least
                waiting[depth + 1, np.uint64(kept)] = (slot << OPTION_BITS) + 1
                kept += minus >= least
            nodes += 2 * size
        else:
            for slot in range(size):
                node = waiting[depth, first + slot]
                parent_slot, chosen = node >> OPTION_BITS, node & OPTION_MASK
                parent, move = parents + parent_slot * width, taken + chosen * width
                mode = successor[modes[depth, parent_slot], chosen] if depth else 0
                modes[depth + 1, slot] = mode
                for option in range(options):
                    if successor[mode, option] < 0 or forced[depth + 1] not in (FREE, option):
                        continue
                    score, _ = score_both_signs(
                        sums,
                        here + slot * width,
                        parent,
                        moves,
                        move,
                        offered + option * width,
                        floors,
                        floor,
                        width,
                    )
                    if blocks > 1:
                        score = _score_best_block(
                            sums[depth + 1, slot], moves[items[depth + 1], option], blocks
                        )
                    waiting[depth + 1, kept] = (slot << OPTION_BITS) + option
                    kept += score >= least
                    nodes += 1
        depth += 1
        count[depth], done[depth] = kept, 0
    return depth, nodes, found
