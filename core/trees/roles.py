"""What an artist, or a name, says of a part of a tree."""

import re

ROLE = "arbormorph_role"  # on a material one of ROLES, and on faces its place there
ROLES = ("", "wood", "foliage")
_FOLIAGE_WORDS = re.compile(r"leaf|leav|foliage|needle|frond|blossom|flower|fruit|canopy")
_BARK_WORDS = re.compile(r"\b(bark|trunk)")
_WOOD_WORDS = re.compile(r"\b(wood|stem)|branch|bark|trunk")
_WORD_BREAKS = re.compile(r"(?<=[a-z])(?=[A-Z])|[\d_]")


def sounds_like_foliage(name: str) -> bool:
    """The last word that tells decides: `Redwood_Needles` and `Branch_Leaves` are foliage, and `Leaf_Stem` is not."""
    words = _WORD_BREAKS.sub(" ", name).lower()
    ends = [match.end() for match in _FOLIAGE_WORDS.finditer(words)]
    return bool(ends) and not _BARK_WORDS.search(words) and not _WOOD_WORDS.search(words[ends[-1] :])
