"""Regression tests for notebooks, with nbval. This module is the pytest plugin.

`python -m longevity.testing FOLDER_OR_NOTEBOOK...` reruns notebooks and stores their outputs as the expected ones.
`pytest --nbval --nbval-current-env -p longevity.testing` reruns them and compares.
"""

from typing import Any

from longevity.testing.comparing import comparable, is_plain_text
from longevity.testing.storing import refresh

__all__ = ["refresh"]


def pytest_runtest_setup(item: Any) -> None:
    """nbval would pass a cell that was never run, whatever it now shows."""
    import pytest

    if not _is_cell(item) or item.options["skip"]:
        return
    if item.cell.source.strip() and item.cell.execution_count is None:
        pytest.fail(
            "This cell has no stored output to compare with. Run: python -m longevity.testing NOTEBOOK", pytrace=False
        )


def pytest_runtest_call(item: Any) -> None:
    """Prepare the kernel as it was for storing, and hand nbval the comparable form of each output."""
    if not _is_cell(item):
        return
    file, compare = item.parent, item.compare_outputs
    if getattr(file, "prepared_kernel", None) is not file.kernel:
        code = "get_ipython().extension_manager.load_extension('longevity.testing.kernel')"
        file.kernel.await_reply(file.kernel.kc.execute(code, silent=True, stop_on_error=False), timeout=120)
        file.prepared_kernel = file.kernel
    item.compare_outputs = lambda fresh, stored: compare(*comparable(fresh, stored, is_plain_text(file.nb)))


def _is_cell(item: Any) -> bool:
    return hasattr(item, "cell") and hasattr(item, "compare_outputs")
