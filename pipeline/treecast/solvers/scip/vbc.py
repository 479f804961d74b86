"""VBC search trees, replayed through the Tracker (paper 6.2)."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

from treecast.errors import InputError
from treecast.search.run import SOLVED, STOPPED, Ending, Run
from treecast.search.smoothing import Smoothing
from treecast.search.snapshot import as_table
from treecast.search.tracker import Tracker
from treecast.storage.paths import instance_name
from treecast.storage.stored_run import HEADER_MARK, Header
from treecast.storage.text import decode

_LINE = re.compile(rb"^(\d{1,6}):(\d\d):(\d\d(?:\.\d+)?) +([NIPUL]) +([^\n]*)\n", re.MULTILINE)
_BOUND = re.compile(rb"bound:(?:\\t|\s)(-?\d{1,30}(?:\.\d+)?)")
_SOLVED_COLOUR, _CUT_OFF_COLOUR = 2, 4
_INFINITY = 1e20
_CREATED, _BOUNDED, _SOLVED, _CUT_OFF, _INCUMBENT = range(5)


def looks_like_vbc(head: bytes) -> bool:
    return re.match(rb"(#[^\n]*\n+)?\s*#TYPE:|[\d:.]+ N 0 \d", head) is not None


@dataclass
class Tree:
    """The last search of a VBC file. Whether a painted node is a leaf shows only later."""

    root: int = 0
    parents: dict[int, int] = field(default_factory=dict)
    children: dict[int, list[int]] = field(default_factory=dict)
    events: list[tuple[float, int, int, float]] = field(default_factory=list)
    """Seconds, kind, node, value."""
    maximize: bool | None = None
    header: Header | None = None


def parse_tree(blocks: Iterable[bytes]) -> Tree:
    tree = Tree()
    bounds: dict[int, float] = {}
    for block in blocks:
        if block.startswith(mark := b"#" + HEADER_MARK.encode()):
            tree.header = Header.parse(decode(block[len(mark) :].partition(b"\n")[0]))
        for match in _LINE.finditer(block):
            seconds = 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3])
            try:
                _add(tree, bounds, seconds, match[4], match[5])
            except (ValueError, KeyError) as error:
                line = decode(match[0][:60]).strip()
                raise InputError(f"the VBC line {line!r} is damaged or out of place") from error
    if not tree.root:
        raise InputError("is a VBC file without nodes")
    _check_whole(tree)
    _drop_teardown(tree)
    return tree


def _check_whole(tree: Tree) -> None:
    """SCIP numbers nodes as it makes them and describes each, so lost lines leave a trace."""
    described = {node for _, kind, node, _ in tree.events if kind == _BOUNDED and node >= tree.root}
    numbered = range(tree.root, tree.root + len(tree.parents))
    if not all(node in numbered for node in described | tree.parents.keys()):
        raise InputError("the VBC tree is damaged: nodes are missing from it")


def _drop_teardown(tree: Tree) -> None:
    """Forget the cut-offs that only come from freeing the tree of an interrupted solve.

    SCIP then cuts off the children of the last solved node, which could make the tree look whole.
    """
    solved = [index for index, event in enumerate(tree.events) if event[1] == _SOLVED]
    last = solved[-1] if solved else -1
    if tree.header is not None:
        interrupted = not tree.header.solved
    else:
        interrupted = bool(solved) and tree.events[last][2] in tree.children
    if interrupted:
        tree.events[last + 1 :] = [e for e in tree.events[last + 1 :] if e[1] != _CUT_OFF]


def _add(tree: Tree, bounds: dict[int, float], seconds: float, kind: bytes, text: bytes) -> None:
    if kind == b"N":
        parent, node, _ = map(int, text.split())
        if node <= 0 or node in tree.parents or (parent and parent not in tree.parents):
            raise KeyError(node)
        if parent:
            tree.children.setdefault(parent, []).append(node)
            tree.events.append((seconds, _CREATED, node, 0.0))
        else:  # a restart: only the incumbent carries over
            tree.root, tree.parents, tree.children = node, {}, {}
            tree.events = [event for event in tree.events if event[1] == _INCUMBENT][-1:]
        tree.parents[node] = parent
    elif kind == b"I":
        node = int(text.partition(b" ")[0])
        if found := _BOUND.search(text):
            bound = float(found[1])
            if tree.maximize is None:  # the root starts with the worst bound there is
                tree.maximize = bound >= _INFINITY
            if bounds.get(node) != bound:
                bounds[node] = bound
                tree.events.append((seconds, _BOUNDED, node, bound))
    elif kind == b"P":
        node, colour = map(int, text.split())
        if colour in (_SOLVED_COLOUR, _CUT_OFF_COLOUR) and node in tree.parents:
            tree.events.append(
                (seconds, _CUT_OFF if colour == _CUT_OFF_COLOUR else _SOLVED, node, 0)
            )
    elif kind == (b"L" if tree.maximize else b"U") and abs(value := float(text)) < _INFINITY:
        tree.events.append((seconds, _INCUMBENT, 0, value))


class Replay:
    """Plays a tree's events to a Tracker."""

    def __init__(self, tree: Tree, smoothing: Smoothing) -> None:
        self._tree, self._smoothing = tree, smoothing
        self._seconds = 0.0
        self._bounds: dict[int, float] = {}
        self._visited: set[int] = set()
        self._painted = {node for _, kind, node, _ in tree.events if kind in (_SOLVED, _CUT_OFF)}
        self._cleared: set[int] = set()
        self.tracker = Tracker(
            tree.root,
            maximize=bool(tree.maximize),
            smoothing=smoothing,
            clock=lambda: self._seconds,
            like_scip=True,
            keep_moments=True,
        )
        created = {tree.root}
        for seconds, kind, node, value in tree.events:
            self._seconds = max(self._seconds, seconds)
            if kind == _BOUNDED:
                self._bounds[node] = value
            elif kind == _INCUMBENT:
                self.tracker.incumbent(value)
            elif kind == _CREATED:
                created.add(node)
            elif node not in tree.children or tree.children[node][-1] in created:
                self._visit(node)
                if kind == _CUT_OFF:
                    self._prune_below(node)

    def _visit(self, node: int) -> None:
        """Count ``node``, after any ancestors that have not been counted."""
        path = []
        while node and node not in self._visited:
            path.append(node)
            node = self._tree.parents[node]
        unknown = inf if self._tree.maximize else -inf
        for node in reversed(path):
            self._visited.add(node)
            if children := self._tree.children.get(node):
                self.tracker.branch(node, {c: self._bounds.get(c, unknown) for c in children})
            else:
                self.tracker.leaf(node)

    def _prune_below(self, node: int) -> None:
        """SCIP drops the open nodes below an inner node that is cut off, and paints none."""
        stack = list(self._tree.children.get(node, ()))
        while stack:
            node = stack.pop()
            if node not in self._cleared:
                self._cleared.add(node)
                stack += self._tree.children.get(node, ())
                if node not in self._painted and node not in self._tree.children:
                    self._visit(node)

    def run(self, path: Path) -> Run:
        tracker, header = self.tracker, self._tree.header
        end = tracker.snapshot()
        solved = not end.open_nodes and (header is None or header.solved)
        return Run(
            file=str(path),
            instance=header.instance if header else instance_name(path.name),
            status=SOLVED if solved else STOPPED,
            seed=header.seed if header else 0,
            ended=Ending.OPTIMAL if solved else Ending.CUT_OFF,
            fingerprint=f"sha256:{header.content}" if header else "",
            tree_size=end.known_nodes,
            whole_tree=solved,
            seconds=end.seconds,
            reports=as_table(tracker.checkpoints),
            latest=as_table([end]),
            moments=as_table(tracker.dense()),
            depths=tracker.depths(),
            smoothing=self._smoothing,
            solver="scip" if header else "",
            solver_version=header.solver if header else "",
            settings=header.settings if header else "",
            note="" if solved else "the tree has open nodes: stopped early, or truncated",
        )


def read_vbc(path: Path, blocks: Iterable[bytes], smoothing: Smoothing) -> list[Run]:
    return [Replay(parse_tree(blocks), smoothing).run(path)]
