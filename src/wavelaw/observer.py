"""How stages report progress without knowing who listens."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter


class Observer:
    """Ignores every event. Override the ones you need."""

    def started(self, stage: str) -> None:
        """A stage begins."""

    def progressed(self, stage: str, step: int, total: int, metrics: Mapping[str, float]) -> None:
        """`step` of `total` is done. Each metric is one point of a curve, such as `fit/loss`."""

    def finished(self, stage: str, seconds: float) -> None:
        """A stage has ended."""

    def said(self, message: str) -> None:
        """Something that the user should read now."""


class Stopwatch:
    """Announces stages to an observer and keeps the seconds of each."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self.seconds: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._observer.started(name)
        start = perf_counter()
        yield
        self.seconds[name] = perf_counter() - start
        self._observer.finished(name, self.seconds[name])
