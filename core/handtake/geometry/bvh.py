"""A bounding volume hierarchy over a mesh that deforms, and the triangles of it that cross each other."""

from dataclasses import dataclass

import numpy as np

from handtake.numeric.arrays import Array, kernel

_MOST_PAIRS = 4096


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The tree is built once, at rest. Only its boxes are fitted again to each pose."""

    triangles: Array
    children: Array  # (N, 2); a leaf holds -1 and its triangle. Children come before their parent.

    @classmethod
    def over(cls, vertices: Array, triangles: Array, groups: Array) -> "Hierarchy":
        """Triangles of one of the `groups`, such as a bone's, move together, so they are kept together."""
        centres, children = vertices[triangles].mean(1), []

        def split(members: Array) -> int:
            if len(members) == 1:
                children.append((-1, members[0]))
            else:
                kinds = np.unique(groups[members])
                if len(kinds) > 1:
                    first = groups[members] < kinds[len(kinds) // 2]
                else:
                    along = centres[members, np.ptp(centres[members], axis=0).argmax()]
                    first = np.argsort(np.argsort(along)) < len(members) // 2
                children.append((split(members[first]), split(members[~first])))
            return len(children) - 1

        split(np.arange(len(triangles)))
        return cls(triangles, np.array(children, np.int64))

    def crossings(self, vertices: Array, groups: Array, may_meet: Array) -> Array:
        """(K, 2) triangles that pass through each other, of groups a and b for which `may_meet[a, b]`."""
        return _crossings(vertices, self.triangles, self.children, groups, may_meet)


@kernel
def _crossings(vertices: Array, triangles: Array, children: Array, groups: Array, may_meet: Array) -> Array:
    boxes, group = np.empty((len(children), 2, 3)), np.empty(len(children), np.int64)  # -1 for a mixed node
    for node in range(len(children)):
        a, b = children[node, 0], children[node, 1]
        group[node] = groups[b] if a < 0 else group[a] if group[a] == group[b] else -1
        for c in range(3):
            if a < 0:
                corners = vertices[triangles[b, 0], c], vertices[triangles[b, 1], c], vertices[triangles[b, 2], c]
                boxes[node, 0, c], boxes[node, 1, c] = min(corners), max(corners)
            else:
                boxes[node, 0, c] = min(boxes[a, 0, c], boxes[b, 0, c])
                boxes[node, 1, c] = max(boxes[a, 1, c], boxes[b, 1, c])
    pairs, count = np.empty((_MOST_PAIRS, 2), np.int64), 0
    stack = [(len(children) - 1, len(children) - 1)]
    while stack and count < _MOST_PAIRS:
        a, b = stack.pop()
        apart = min(group[a], group[b]) >= 0 and not may_meet[group[a], group[b]]
        for c in range(3):
            apart |= boxes[a, 0, c] > boxes[b, 1, c] or boxes[b, 0, c] > boxes[a, 1, c]
        if apart or (a == b and children[a, 0] < 0):
            continue
        if a == b:
            left, right = children[a, 0], children[a, 1]
            stack.extend(((left, left), (right, right), (left, right)))
        elif children[a, 0] >= 0 and (children[b, 0] < 0 or _girth(boxes, a) > _girth(boxes, b)):
            stack.extend(((children[a, 0], b), (children[a, 1], b)))
        elif children[b, 0] >= 0:
            stack.extend(((a, children[b, 0]), (a, children[b, 1])))
        elif _cross(vertices, triangles[children[a, 1]], triangles[children[b, 1]]):
            pairs[count, 0], pairs[count, 1] = children[a, 1], children[b, 1]
            count += 1
    return pairs[:count]


@kernel
def _girth(boxes: Array, node: int) -> float:
    girth = 0.0
    for c in range(3):
        girth += boxes[node, 1, c] - boxes[node, 0, c]
    return girth


@kernel
def _cross(vertices: Array, first: Array, second: Array) -> bool:
    """Whether an edge of one triangle pierces the other. Triangles with a corner in common are neighbours."""
    for i in range(3):
        if first[i] == second[0] or first[i] == second[1] or first[i] == second[2]:
            return False
    for edged, faced in ((first, second), (second, first)):
        a, b, c = faced[0], faced[1], faced[2]
        for i in range(3):
            p, q = edged[i], edged[(i + 1) % 3]
            if _volume(vertices, p, a, b, c) * _volume(vertices, q, a, b, c) < 0:
                ab, bc, ca = _volume(vertices, p, q, a, b), _volume(vertices, p, q, b, c), _volume(vertices, p, q, c, a)
                if min(ab, bc, ca) >= 0 or max(ab, bc, ca) <= 0:
                    return True
    return False


@kernel
def _volume(v: Array, a: int, b: int, c: int, d: int) -> float:
    """Six times the signed volume of four vertices."""
    bx, by, bz = v[b, 0] - v[a, 0], v[b, 1] - v[a, 1], v[b, 2] - v[a, 2]
    cx, cy, cz = v[c, 0] - v[a, 0], v[c, 1] - v[a, 1], v[c, 2] - v[a, 2]
    dx, dy, dz = v[d, 0] - v[a, 0], v[d, 1] - v[a, 1], v[d, 2] - v[a, 2]
    return bx * (cy * dz - cz * dy) + by * (cz * dx - cx * dz) + bz * (cx * dy - cy * dx)
