"""The layered skeletons of the paper's data: `.txtskl`, Y up."""

import re
from pathlib import Path

import numpy as np

from ..reconstruction.gap_notes import with_gaps_noted
from ..reconstruction.unknown_radii import known, lines_estimated
from ..support import limits, tasks
from ..support.arrays import Floats, Ints, offsets_of, ranges
from ..support.errors import ArbormorphError
from ..trees.lines import Lines
from ..trees.tree import Tree
from .text import UNKNOWN, Rows, in_parts, is_number, lines_of
from .text_sizes import check_branches

# The fewest tokens that each takes, by which a count too large for the file is refused.
_LAYER_TOKENS = 3  # "Layer", its number, and the count of branches
_POINT_TOKENS = 4  # x, y, z and the radius
_BRANCH_TOKENS = 3 + _POINT_TOKENS  # the parent, its point, the count of points, and one point
_LAYER = re.compile(rb"(?i)layer\W+\d+\W+(\d{1,18})")


class _Tokens:
    def __init__(self, rows: Rows) -> None:
        self.rows, self.next = rows, 0
        self.words = [word for part in in_parts(rows.lines) for word in self._split(" ".join(part))]

    def _split(self, text: str) -> list[str]:
        return text.replace(self.rows.separator or " ", " ").split()

    def error(self, token: int, cause: str) -> ArbormorphError:
        offsets = offsets_of([len(self._split(line)) for line in self.rows.lines])
        return self.rows.error(int(np.searchsorted(offsets, token, side="right")) - 1, cause)

    def word(self, what: str) -> str:
        if self.next >= len(self.words):
            raise self.error(self.next, f"the file ends where {what} should follow. It is cut short: export it again.")
        self.next += 1
        return self.words[self.next - 1]

    def whole(self, what: str, low: int, high: int) -> int:
        word = self.word(what)
        if not is_number(word) or not float(word).is_integer() or not low <= float(word) <= high:
            raise self.error(
                self.next - 1, f"{what} is {word[:40]!r}, not a whole number from {low} to {high}. Correct it."
            )
        return int(float(word))

    def count(self, what: str, low: int, tokens_each: int) -> int:
        count = self.whole(f"the number of {what}", low, 10**18)
        if count * tokens_each > len(self.words) - self.next:
            raise self.error(
                self.next - 1,
                f"{count:,} {what} are announced, more than the file holds. It is cut short, or the count is wrong.",
            )
        return count


def check(path: Path) -> None:
    # Looking for a letter is far quicker than the pattern, and most blocks hold numbers alone.
    check_branches(path, lambda block: sum(map(int, _LAYER.findall(block))) if b"y" in block or b"Y" in block else 0)


def read(content: bytes) -> Tree:
    with tasks.stage("", 0, 0.2):
        rows = Rows.of(lines_of(content))
    with tasks.stage("", 0.2, 0.3):
        tokens = _Tokens(rows)
    first = next((index for index, word in enumerate(tokens.words) if word.lower() == "layer"), 0)
    if not first:
        raise ArbormorphError("line 1: expected the number of layers and then 'Layer 0'. Is this a .txtskl file?")
    tokens.next = first - 1
    parents: list[int] = []
    forks: list[int] = []
    starts: list[int] = []
    counts: list[int] = []
    previous = range(0)
    for layer in range(tokens.count("layers", 1, _LAYER_TOKENS)):
        if tokens.word("a layer").lower() != "layer":
            raise tokens.error(tokens.next - 1, "expected 'Layer'. A count above it is wrong.")
        tokens.word("the layer's number")
        current = range(len(parents), len(parents) + tokens.count("branches", int(layer == 0), _BRANCH_TOKENS))
        limits.check_size(current.stop, limits.BRANCHES, "branches")
        for branch in current:
            tasks.checkpoint(0.3 + 0.2 * tokens.next / len(tokens.words))
            parent = tokens.whole("the parent", *((0, len(previous) - 1) if layer else (-1, 0)))
            fork = tokens.whole("the parent's point", *((0, counts[previous[parent]] - 1) if layer else (-1, 0)))
            parents.append(previous[parent] if layer else 0 if branch else -1)  # further stems join the first
            forks.append(max(fork, 0))
            counts.append(tokens.count("points", 1, _POINT_TOKENS))
            starts.append(tokens.next)
            tokens.next += _POINT_TOKENS * counts[-1]
        previous = current
    if tokens.next < len(tokens.words) and (is_number(rest := tokens.words[tokens.next]) or rest.lower() == "layer"):
        raise tokens.error(tokens.next, "there is more data than the counts above announce. Correct them.")

    limits.check_size(sum(counts), limits.POINTS, "points")
    places = ranges(np.array(starts, np.int64), _POINT_TOKENS * np.array(counts, np.int64))
    with tasks.stage("", 0.5, 0.9):
        table = np.concatenate([_points(tokens, part) for part in in_parts(places.reshape(-1, _POINT_TOKENS))])
    lines, notes = lines_estimated(Lines(table[:, :3], known(table[:, 3]), offsets_of(counts)))
    named = lines.offsets[np.maximum(parents, 0)] + forks
    on_point = (lines.points[named] == lines.starts).all(axis=1)
    attachments = np.where(on_point, lines.fractions[named], np.nan)
    return with_gaps_noted(Tree.from_lines(lines, np.array(parents, np.int64), attachments, notes))


def _points(tokens: _Tokens, places: Ints) -> Floats:
    """x, y, z and the radius, which may be NaN, from (n, 4) tokens."""
    words = [tokens.words[place] for place in places.ravel().tolist()]
    try:
        values = np.array(words, float)
    except ValueError:
        values = np.array([float(word) if is_number(word) else np.nan for word in words])
    for index in np.flatnonzero(~(np.abs(values) < limits.COORDINATE)):
        if index % _POINT_TOKENS != _POINT_TOKENS - 1 or words[index].lower() not in UNKNOWN:
            raise tokens.error(places.flat[index], f"{words[index][:40]!r} is not a usable number. Correct it.")
    return values.reshape(places.shape)


def write(tree: Tree) -> bytes:
    index, fraction = tree.locate(np.maximum(tree.parents, 0), tree.attachments)
    forks = index + (fraction > 0.5) - tree.offsets[tree.parents]
    rows = [" ".join(map(repr, row)) for row in np.column_stack([tree.points + 0.0, tree.radii]).tolist()]
    text = [str(tree.levels)]
    for level in range(tree.levels):
        first, last = tree.level_offsets[level : level + 2]
        text += [f"Layer {level}", str(last - first)]
        for branch in range(first, last):
            start, end = tree.offsets[branch : branch + 2]
            link = f"{tree.parents[branch] - tree.level_offsets[level - 1]} {forks[branch]}" if level else "-1 -1"
            text += [link, str(end - start), *rows[start:end]]
    return "\n".join([*text, ""]).encode()
