"""A table of a TOML file whose faults are reported with their place and the way out."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bigkecc.runtime.errors import InputError

_MOST_BYTES = 16 << 20
_MOST_LEVELS, _MOST_DOTS = 32, 1000
_TYPE_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


def suggestion(word: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = difflib.get_close_matches(word.lower().replace("-", "_"), choices, 1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(choices)}"


class Table:
    def __init__(self, place: str, values: Any, types: dict[str, tuple[type, ...]]) -> None:
        """`types` lists every key that may appear."""
        self.place, self.values = place, values
        if not isinstance(values, dict):
            raise self.fault(f"must be a table of keys and values, not {values!r}")
        for key, value in values.items():
            if key not in types:
                raise self.fault(f"unknown key {key!r}; {suggestion(key, types)}")
            if type(value) not in types[key]:
                wanted = [kind for kind in types[key] if kind is not int or float not in types[key]]
                raise self.fault(
                    f"{key} must be {' or '.join(_TYPE_NAMES[kind] for kind in wanted)}, "
                    f"not {value!r}"
                )

    def fault(self, message: object) -> InputError:
        return InputError(f"{self.place}: {message}")

    def required(self, key: str, example: str) -> Any:
        if self.values.get(key) in (None, "", [], {}):
            raise self.fault(f"{key} is missing or empty; add {example}")
        return self.values[key]

    def texts(self, key: str, example: str) -> list[str]:
        """One text, or a list of them."""
        value = self.required(key, example)
        texts = [value] if isinstance(value, str) else value
        if not all(isinstance(text, str) and text and "\0" not in text for text in texts):
            raise self.fault(f"{key} must hold names in quotes, not {value!r}")
        return list(texts)

    def without(self, *keys: str) -> dict[str, Any]:
        return {key: value for key, value in self.values.items() if key not in keys}


def _check_depth(value: Any, levels: int) -> None:
    """Dotted keys nest without the parser recursing, but a message that shows them would."""
    if isinstance(value, dict | list):
        if not levels:
            raise RecursionError
        for inner in value.values() if isinstance(value, dict) else value:
            _check_depth(inner, levels - 1)


def read_toml(path: Path) -> dict[str, Any]:
    """Also takes the byte-order marks and line ends that editors leave."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
    if len(data) == _MOST_BYTES:
        raise InputError(f"{path}: is too large for a job file; name the .toml file")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: is not UTF-8 text; name a job file that is saved as UTF-8")
    try:
        # The parser takes quadratic time over a dotted key.
        if any(piece.count(".") > _MOST_DOTS for piece in re.split("[,=\r\n]", text)):
            raise RecursionError
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        _check_depth(document, _MOST_LEVELS)
    except RecursionError:
        raise InputError(
            f"{path}: its lists or tables are nested too deeply for a job file"
        ) from None
    except ValueError as error:
        hint = "; put a path with backslashes in 'single quotes'" * ("\\" in text)
        raise InputError(f"{path}: is not valid TOML: {error}{hint}") from None
    return document
