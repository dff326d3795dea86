"""Progress bars for long work."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from tqdm import tqdm

# Unless asked for, a bar appears only once the work has lasted this long.
DELAY_SECONDS = 1.0


class Bar:
    """A bar, or nothing. Calling it with a fraction makes it the monitor of a core call."""

    def __init__(self, display: tqdm[NoReturn] | None) -> None:
        self._display = display

    @property
    def is_shown(self) -> bool:
        return self._display is not None

    def update(self, count: float) -> None:
        if self._display is not None:
            self._display.update(count)

    def show_status(self, text: str) -> None:
        """Put a text, such as the present error, behind the bar."""
        if self._display is not None:
            self._display.set_postfix_str(text, refresh=not self._display.delay)

    def __call__(self, fraction: float) -> None:
        if self._display is not None:
            self._display.update(fraction * (self._display.total or 1) - self._display.n)


@contextmanager
def progress_bar(
    progress: bool | None, description: str, total: int | None = None, unit: str = ""
) -> Iterator[Bar]:
    """Show a bar on stderr: always, never, or (None) on a terminal after a short delay."""
    on_terminal = getattr(sys.stderr, "isatty", bool)()
    if not (on_terminal if progress is None else progress):
        yield Bar(None)
        return

    from tqdm import tqdm

    with tqdm(
        desc=description,
        total=1 if total is None else total,
        unit=unit,
        unit_scale=True,
        bar_format="{l_bar}{bar}| {elapsed}" if total is None else None,
        delay=DELAY_SECONDS if progress is None else 0,
        miniters=0,
        leave=False,
    ) as display:
        yield Bar(display)
