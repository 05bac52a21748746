"""Binary heaps of pairs for kernels that may not allocate, as `heapq` would.

A heap is an array of two columns, key and item. ``heap[0, 0]`` is its size, and row 1 its least.
"""

from simfactory.compiled.kernels import kernel
from simfactory.model.trace import Ints


@kernel(allocates=False)
def push(heap: Ints, key: int, item: int) -> None:
    heap[0, 0] += 1
    row = heap[0, 0]
    while row > 1 and heap[row >> 1, 0] > key:
        heap[row, 0], heap[row, 1] = heap[row >> 1, 0], heap[row >> 1, 1]
        row >>= 1
    heap[row, 0], heap[row, 1] = key, item


@kernel(allocates=False)
def pop(heap: Ints) -> tuple[int, int]:
    least, last = (heap[1, 0], heap[1, 1]), heap[0, 0]
    heap[0, 0] -= 1
    row = 1
    while 2 * row < last:
        child = 2 * row + (heap[2 * row + 1, 0] < heap[2 * row, 0])
        if heap[child, 0] >= heap[last, 0]:
            break
        heap[row, 0], heap[row, 1] = heap[child, 0], heap[child, 1]
        row = child
    heap[row, 0], heap[row, 1] = heap[last, 0], heap[last, 1]
    return least
