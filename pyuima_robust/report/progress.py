"""A progress bar that appears only once a run proves long."""

import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

_PATIENCE_SECONDS = 2


def tracked(items: Sequence[T], label: str) -> Iterator[T]:
    began = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - began > _PATIENCE_SECONDS:
            from rich.console import Console
            from rich.progress import Progress

            with Progress(console=Console(stderr=True)) as bar:
                task = bar.add_task(label, total=len(items), completed=done)
                for remaining in items[done:]:
                    yield remaining
                    bar.advance(task)
            return
        yield item
