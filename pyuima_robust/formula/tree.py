"""The expression tree."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")


class Node:
    """A number, a name, or an operation on other nodes.

    Equal expressions are one object. Comparing is therefore free, and a subexpression that
    recurs in a formula or its derivatives is computed once with no further search.
    """

    __slots__ = ("__weakref__", "args", "name", "op", "value")

    def __init__(self, op: str, args: tuple["Node", ...], name: str, value: float) -> None:
        self.op, self.args, self.name, self.value = op, args, name, value

    @property
    def is_number(self) -> bool:
        return self.op == "number"

    @property
    def is_name(self) -> bool:
        return self.op == "name"


_nodes: WeakValueDictionary[tuple[object, ...], Node] = WeakValueDictionary()


def _intern(op: str, args: tuple[Node, ...] = (), name: str = "", value: float = 0.0) -> Node:
    # Ids in the key, since holding the children would keep dead trees alive.
    key = (op, name, value, *map(id, args))
    return _nodes.get(key) or _nodes.setdefault(key, Node(op, args, name, value))


def number(value: float) -> Node:
    return _intern("number", value=float(value) + 0.0)  # Adding 0 turns -0.0 into 0.0.


def symbol(name: str) -> Node:
    return _intern("name", name=name)


def operation(op: str, *args: Node) -> Node:
    """The operation exactly as written. ``algebra.apply`` is the one that simplifies."""
    return _intern(op, args)


def draw(law: str, position: int, *args: Node) -> Node:
    """A random draw. Its position in the formula keeps it apart from another that reads the same."""
    return _intern(law, args, name=f"at {position}")


ZERO, ONE, TWO = number(0), number(1), number(2)


def walk(roots: Iterable[Node], known: Collection[Node] = ()) -> list[Node]:
    """Every node once, children first. It leaves out those ``known``, and does not go below them.

    It keeps a stack of its own, since a long sum is deeper than Python lets a function recurse.
    """
    seen = dict.fromkeys(known)
    stack: list[tuple[Node | None, Iterator[Node]]] = [(None, iter(roots))]
    while stack:
        parent, children = stack[-1]
        for node in children:
            if node not in seen:
                if node.args:
                    stack.append((node, iter(node.args)))
                    break
                seen[node] = None
        else:
            stack.pop()
            if parent:
                seen[parent] = None
    return list(seen)[len(known) :]


def fold(roots: Iterable[Node], rule: Callable[[Node, list[T]], T]) -> list[T]:
    """Compute ``rule(node, results of its children)`` from the leaves up, for each root."""
    roots = list(roots)
    results: dict[Node, T] = {}
    for node in walk(roots):
        results[node] = rule(node, [results[arg] for arg in node.args])
    return [results[root] for root in roots]


def names_in(roots: Iterable[Node]) -> list[str]:
    return [node.name for node in walk(roots) if node.is_name]


def depending_on(names: Iterable[str], roots: Iterable[Node]) -> set[Node]:
    """The nodes whose value changes with any of ``names``."""
    found = {symbol(name) for name in names}
    for node in walk(roots):
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def frontier(roots: Iterable[Node], wanted: Callable[[Node], bool]) -> list[Node]:
    """The wanted nodes that can be reached from a root without passing through another."""
    roots = list(roots)
    nodes, reached = walk(roots), set(roots)
    for node in reversed(nodes):
        if node in reached and not wanted(node):
            reached.update(node.args)
    return [node for node in nodes if node in reached and wanted(node)]


def renamed(roots: Iterable[Node], stand_ins: Mapping[Node, Node]) -> list[Node]:
    """The trees with some nodes replaced, and nothing simplified."""

    def rule(node: Node, args: list[Node]) -> Node:
        return stand_ins.get(node) or (operation(node.op, *args) if args else node)

    return fold(roots, rule)
