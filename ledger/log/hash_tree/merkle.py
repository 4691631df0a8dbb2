"""The Merkle tree of RFC 6962, as pure functions. Positions count from 1."""

from collections.abc import Iterable, Sequence
from hashlib import sha256

HASH_SIZE = 32
EMPTY_ROOT = sha256().digest()

Span = tuple[int, int]
"""The leaves after one position, through another."""

Node = tuple[int, int, bytes]
"""A full subtree: its last position, its height and its hash."""


def leaf_hash(data: bytes) -> bytes:
    return sha256(b"\x00" + data).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def join(peaks: Sequence[bytes]) -> bytes:
    """The root over neighbouring full subtrees, largest first."""
    if not peaks:
        return EMPTY_ROOT
    root = peaks[-1]
    for peak in reversed(peaks[:-1]):
        root = node_hash(peak, root)
    return root


class Frontier:
    """The roots of a tree's largest full subtrees: all that is needed to extend it."""

    def __init__(self, size: int = 0, packed: bytes = b"") -> None:
        if size < 0 or len(packed) != size.bit_count() * HASH_SIZE:
            raise ValueError(f"{len(packed)} bytes are not the frontier of {size} leaves")
        self.size = size
        self.peaks = [packed[start : start + HASH_SIZE] for start in range(0, len(packed), HASH_SIZE)]

    def extend(self, leaves: Iterable[bytes], from_height: int = 1) -> list[Node]:
        """Add leaf hashes, and return the subtrees of at least this height that they complete."""
        peaks, completed = self.peaks, []
        for node in leaves:
            self.size = size = self.size + 1
            height = 0
            while not size >> height & 1:
                node = sha256(b"\x01" + peaks.pop() + node).digest()
                height += 1
                if height >= from_height:
                    completed.append((size, height, node))
            peaks.append(node)
        return completed

    def append(self, leaf: bytes) -> None:
        self.extend((leaf,))

    def root(self) -> bytes:
        return join(self.peaks)

    def pack(self) -> bytes:
        return b"".join(self.peaks)


def full_subtrees(span: Span) -> list[Span]:
    """Split a span of the tree into full subtrees, largest first."""
    start, end = span
    parts = []
    while start < end:
        width = 1 << (end - start).bit_length() - 1
        parts.append((start, start + width))
        start += width
    return parts


def _middle(start: int, end: int) -> int:
    return start + (1 << (end - start - 1).bit_length() - 1)


def inclusion_spans(position: int, size: int) -> list[Span]:
    """The spans whose hashes make a leaf's audit path, from the leaf up."""
    start, end, spans = 0, size, []
    while end - start > 1:
        middle = _middle(start, end)
        if position <= middle:
            spans.append((middle, end))
            end = middle
        else:
            spans.append((start, middle))
            start = middle
    return spans[::-1]


def consistency_spans(old_size: int, new_size: int) -> list[Span]:
    """The spans whose hashes prove that one tree begins with another, from the bottom up."""
    if old_size == 0:
        return []
    start, end, spans = 0, new_size, []
    while end != old_size:
        middle = _middle(start, end)
        if old_size <= middle:
            spans.append((middle, end))
            end = middle
        else:
            spans.append((start, middle))
            start = middle
    if start:  # A span from the first leaf is the old root, which the verifier has.
        spans.append((start, end))
    return spans[::-1]


def _fits(proof: Sequence[bytes], spans: Sequence[Span]) -> bool:
    return len(proof) == len(spans) and all(len(step) == HASH_SIZE for step in proof)


def verify_inclusion(leaf: bytes, position: int, size: int, proof: Sequence[bytes], root: bytes) -> bool:
    """Whether this leaf hash stands at this position in the tree with this size and root."""
    if not 1 <= position <= size or len(leaf) != HASH_SIZE:
        return False
    spans = inclusion_spans(position, size)
    if not _fits(proof, spans):
        return False
    node = leaf
    for (_, end), step in zip(spans, proof, strict=True):
        node = node_hash(step, node) if end < position else node_hash(node, step)
    return node == root


def verify_consistency(
    old_size: int, new_size: int, old_root: bytes, new_root: bytes, proof: Sequence[bytes]
) -> bool:
    """Whether the new tree is the old one with leaves added."""
    if not 0 <= old_size <= new_size:
        return False
    spans = consistency_spans(old_size, new_size)
    if not _fits(proof, spans):
        return False
    if old_size == 0:
        return old_root == EMPTY_ROOT and (new_size > 0 or new_root == EMPTY_ROOT)
    old = new = old_root
    for (_, end), step in zip(spans, proof, strict=True):
        if end == old_size:
            old = new = step
        elif end < old_size:
            old, new = node_hash(step, old), node_hash(step, new)
        else:
            new = node_hash(new, step)
    return old == old_root and new == new_root
