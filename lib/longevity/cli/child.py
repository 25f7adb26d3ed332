"""Runs one command for `longevity batch`, and stops if the process that asked for it has gone.

Otherwise a killed worker's run could still be writing when another worker retries the same scheme.
"""

import os
import sys
import threading
import time

from longevity.cli.start import main
from longevity.storage.folders import is_running


def _follow(parent: int) -> None:
    while is_running(parent):
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_follow, args=[int(sys.argv.pop(1))], daemon=True).start()
    main()
