"""A binary heap of (key, item) rows in a table that the caller owns."""

from railsim.model.form import Table, record
from railsim.problem.jit import inlined

HEAP = record(key="i8", item="i8")
"""Write `row["item"]`: with NUMBA_DISABLE_JIT, `row.item` is a method of NumPy."""


@inlined
def heap_push(heap: Table, size: int, key: int, item: int) -> int:
    """Returns the new size."""
    hole = size
    while hole > 0 and heap[(hole - 1) >> 1].key > key:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole].key, heap[hole]["item"] = key, item
    return size + 1


@inlined
def heap_drop(heap: Table, size: int) -> int:
    """Remove row 0, the least. Returns the new size."""
    size -= 1
    key, hole, child = heap[size].key, 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1].key < heap[child].key
        if heap[child].key >= key:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = heap[size]
    return size
