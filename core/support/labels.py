"""Names that tell things apart."""

import re
from collections.abc import Sequence

_UNFIT = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|@#%]|^[. ]|[. ]$')  # on some system, in a URI or in a USD asset path
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d) *(\.|$)", re.IGNORECASE)  # on Windows, with any extension
_LONGEST_STEM = 52  # bytes, so that with a number and an extension it also fits a Blender name


def distinct(names: Sequence[str]) -> list[str]:
    """Repeats get a number: oak, oak (2)."""
    taken, numbers, labels = set(names), dict[str, int](), []
    for name in names:
        label = name
        while name in numbers and label in taken:
            numbers[name] += 1
            label = f"{name} ({numbers[name]})"
        numbers.setdefault(name, 1)
        taken.add(label)
        labels.append(label)
    return labels


def file_stems(names: Sequence[str]) -> list[str]:
    """Each as a file's name without its extension: valid on every system, and distinct in any letter case."""
    stems = [_file_stem(name) for name in names]
    folded = [stem.casefold() for stem in stems]
    return [stem + label[len(key) :] for stem, key, label in zip(stems, folded, distinct(folded), strict=True)]


def _file_stem(name: str) -> str:
    short = name.encode(errors="replace")[:_LONGEST_STEM].decode(errors="ignore")
    stem = _UNFIT.sub("_", short)
    return f"_{stem}" if not stem or _DEVICE.match(stem) else stem


def as_csv_text(name: str) -> str:
    """So that no spreadsheet takes it for a formula."""
    return "'" + name if name.lstrip().startswith(tuple("=+-@")) else name
