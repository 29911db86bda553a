"""Write the items that standard input asks for; see `items._in_own_process`."""

import json
import os
import sys

from ..core.support.errors import ArbormorphError
from .items import Job, write_items
from .settings import DatasetSettings

if __name__ == "__main__":
    folder, model_hash, settings, names, indices = json.load(sys.stdin)
    try:
        write_items(Job(folder, model_hash, DatasetSettings(**settings), tuple(names)), indices)
    except ArbormorphError as error:
        print(error, file=sys.stderr, flush=True)
        os._exit(2)
    os._exit(0)  # bpy 4.5 can hang while it shuts down
