"""Progress on standard error: a bar on a terminal, and a plain line per long phase elsewhere.

A phase that lasts for minutes gets one more line each minute, with how far it has come.
Whether or not it is shown, it goes to the logger `bigkecc`: notes and ended phases at INFO, and
begun phases at DEBUG.
"""

import logging
import sys
import time
from typing import Any

_BAR_AFTER_SECONDS = 0.5
_LINES_AFTER_SECONDS = 5.0
_SECONDS_BETWEEN_LINES = 60.0

_log = logging.getLogger("bigkecc")


class Display:
    """Shows one phase at a time. Short phases and short jobs show nothing."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._on_terminal = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._job_started = self._phase_started = time.monotonic()
        self._bar: Any = None
        self._name = self._unit = ""
        self._total: int | None = None
        self._logged_at: float | None = None

    def discount(self, seconds: float) -> None:
        """Leave time that was spent on compiling out of the job's age."""
        self._job_started += seconds

    def begin(self, name: str, total: int | None, unit: str) -> None:
        self._name, self._total, self._unit = name, total, unit
        self._phase_started = time.monotonic()
        self._logged_at = None
        _log.debug("%s: begun", name)

    def update(self, done: int) -> None:
        if not self._enabled or not self._name:
            return
        now = time.monotonic()
        if self._on_terminal:
            if self._bar is None and now - self._phase_started > _BAR_AFTER_SECONDS:
                self._bar = self._new_bar(done)
            if self._bar is not None:
                self._bar.update(min(done, self._total or done) - self._bar.n)
        elif self._logged_at is None:
            if now - self._job_started > _LINES_AFTER_SECONDS:
                self._print_line(now, self._phase_started, self._name)
        elif now - self._logged_at > _SECONDS_BETWEEN_LINES:
            so_far = (
                f"{min(done / self._total, 1):.0%}" if self._total else f"{done:,} {self._unit}"
            )
            self._print_line(now, now, f"{self._name}: {so_far}" if done else self._name)

    def _print_line(self, now: float, moment: float, text: str) -> None:
        self._logged_at, elapsed = now, moment - self._job_started
        print(f"bigkecc: [{elapsed:6.1f} s] {text}", file=sys.stderr, flush=True)

    def end(self) -> None:
        if self._bar is not None:
            self._bar.close()
        _log.info("%s: %.3f s", self._name, time.monotonic() - self._phase_started)
        self._bar, self._name = None, ""

    def say(self, message: str) -> None:
        """Print one line, clear of any bar."""
        _log.info("%s", message)
        if self._bar is not None:
            self._bar.write(f"bigkecc: {message}", file=sys.stderr)
        elif self._enabled:
            print(f"bigkecc: {message}", file=sys.stderr, flush=True)

    def _new_bar(self, done: int) -> Any:
        from tqdm import tqdm

        return tqdm(
            desc=self._name,
            total=self._total,
            initial=done,
            unit=self._unit if self._unit == "B" else f" {self._unit}",
            unit_scale=True,
            miniters=0,
            dynamic_ncols=True,
            file=sys.stderr,
        )
