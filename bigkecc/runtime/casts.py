"""Conversions that kernels make for speed. To a type checker, all give plain integers."""

from collections.abc import Callable
from typing import Any

import numpy as np

vertex_index: Callable[[Any], Any] = np.uint32
arc_index: Callable[[Any], Any] = np.uint64
"""An unsigned index spares the test for counting from the end. With int64 it gives floats."""

widened: Callable[[Any], Any] = np.int64
"""One type for a variable that is set from arrays and literals alike, for numba to infer."""
