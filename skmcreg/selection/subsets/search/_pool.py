"""The queue of nodes that wait to be visited, in bounded memory."""

import numpy as np

from ._nodes import Layout, Nodes

BATCH_SIZE = 2**18  # Numbers in a batch, which should stay in cache.
_CAPACITY = 2**22  # Numbers waiting, past which only the deepest nodes are taken.


class Pool:
    """Gathers nodes by layout, until there are enough for an efficient batch."""

    def __init__(self) -> None:
        self._parts: dict[Layout, list[Nodes]] = {}
        self._numbers: dict[Layout, int] = {}
        self._depths: dict[Layout, int] = {}

    def __bool__(self) -> bool:
        return bool(self._parts)

    @property
    def is_ready(self) -> bool:
        """Whether some nodes should be taken before more are added."""
        numbers = self._numbers.values()
        return max(numbers, default=0) >= BATCH_SIZE or sum(numbers) > _CAPACITY

    def add(self, nodes: Nodes) -> None:
        """Keep some nodes for later."""
        if len(nodes):
            layout = nodes.layout
            self._parts.setdefault(layout, []).append(nodes)
            self._numbers[layout] = self._numbers.get(layout, 0) + _numbers(nodes)
            self._depths[layout] = -nodes.free.shape[1]

    def take(self) -> Nodes:
        """Return the deepest full batch, or else the shallowest nodes."""
        size = BATCH_SIZE
        full = [key for key, numbers in self._numbers.items() if numbers >= size]
        if sum(self._numbers.values()) > _CAPACITY:
            full, size = list(self._parts), size // 4
        layout = (max if full else min)(
            full or self._parts, key=self._depths.__getitem__
        )

        parts, taken, numbers = self._parts[layout], [], 0
        while parts and numbers < size:
            taken.append(parts.pop())
            numbers += _numbers(taken[-1])
        self._numbers[layout] -= numbers
        nodes = Nodes.join(taken)
        if not parts:
            del self._parts[layout], self._numbers[layout], self._depths[layout]
        if numbers < 2 * size:
            return nodes
        wanted = np.arange(len(nodes)) <= len(nodes) * size // numbers
        self.add(nodes[~wanted])
        return nodes[wanted]


def _numbers(nodes: Nodes) -> int:
    """Return about how many floats a batch of search nodes holds in memory."""
    return 2 * nodes.covariance.size + 4 * nodes.free.size + nodes.subsets.size // 8
