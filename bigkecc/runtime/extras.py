"""Optional libraries, imported only when a feature needs them."""

import importlib
from typing import Any

from bigkecc.runtime.errors import BigkeccError


class MissingExtraError(BigkeccError, ImportError):
    """An optional library is not installed."""


def require_extra(module: str, extra: str) -> Any:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"this needs {package}; run `pip install {package}`, or install bigkecc with its "
            f"extra: `pip install '.[{extra}]'` in a checkout"
        ) from error
