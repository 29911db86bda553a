"""What the user's word for a tree stands for: `oak.swc`, `grove.obj#2`, `scene.blend:Oak`."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..core import formats


class Location(NamedTuple):
    file: Path
    inside: str  # the object's name in a .blend
    number: int  # which tree of a grove, from 1; 0 for all

    @classmethod
    def of(cls, word: str) -> "Location":
        number = 0
        if (numbered := re.fullmatch(r"(.*\S)#([1-9]\d{0,5})", word, re.DOTALL)) and not os.path.exists(word):
            word = numbered[1]
            number = int(numbered[2])
        blend = re.fullmatch(r"(.*?\.blend):(.*)", word, re.IGNORECASE | re.DOTALL)
        return cls(Path(blend[1]), blend[2], number) if blend else cls(Path(word), "", number)

    @property
    def is_blend(self) -> bool:
        return self.file.suffix.lower() == ".blend"

    @property
    def needs_blender(self) -> bool:
        return self.is_blend or formats.needs_blender(self.file)

    @property
    def name(self) -> str:
        return next(self.spellings())

    def spellings(self) -> Iterator[str]:
        """Ever longer: the name, with the extension, and then with one folder after another."""
        number = f"#{self.number}" if self.number else ""
        yield (self.inside or self.file.stem) + number
        parts = Path(os.path.abspath(self.file)).parts
        for count in range(1, len(parts) + 1):
            yield Path(*parts[-count:]).as_posix() + (f":{self.inside}" if self.inside else "") + number


def labels_of(words: Sequence[str]) -> list[str]:
    """For each, the shortest spelling that fits no other location."""
    spellings = [list(Location.of(word).spellings()) for word in words]
    meanings: dict[str, set[str]] = {}
    for own in spellings:
        for spelling in own:
            meanings.setdefault(spelling, set()).add(own[-1])
    return [next((each for each in own if len(meanings[each]) == 1), own[-1]) for own in spellings]
