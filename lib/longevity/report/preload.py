"""An IPython extension that imports the library in a kernel, while the process that started it loads papermill."""

import gc
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

from tornado.ioloop import IOLoop


def load_ipython_extension(shell: Any) -> None:
    """Imports in a thread, so that the kernel can answer papermill's greeting meanwhile.

    Two threads that import at once can deadlock, so it begins once the kernel has started, and every cell waits for it.
    """
    importing = threading.Thread(target=_import_library, daemon=True)

    def wait(_: Any) -> None:
        if importing.is_alive():
            importing.join()

    IOLoop.current().add_callback(importing.start)
    shell.events.register("pre_run_cell", wait)


def _import_library() -> None:
    """What an import makes lasts to the end of the run, so the garbage collector is told never to scan it."""
    gc.disable()
    with suppress(Exception):  # a cell that needs the library will meet the same error, and report it
        import_module("longevity.explore")
    gc.freeze()
    gc.enable()
