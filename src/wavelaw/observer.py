"""How stages report progress without knowing who listens."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wavelaw.result.parts import Generation


class Observer:
    """Ignores every event. Override the ones you need."""

    def started(self, stage: str) -> None:
        """A stage begins."""

    def progressed(self, stage: str, step: int, total: int, metrics: Mapping[str, float]) -> None:
        """`step` of `total` is done. Each metric is one point of a curve, such as `fit/loss`."""

    def evolved(self, best: "Generation", rival: str) -> None:
        """A generation is done. `rival` names its estimator if several compete, and else is ""."""

    def chose(self, estimator: str) -> None:
        """This estimator's search gives the answer."""

    def finished(self, stage: str, seconds: float) -> None:
        """A stage has ended."""

    def said(self, message: str) -> None:
        """Something that the user should read now."""


class Relay(Observer):
    """Passes on the progress of several runs in one stage, with steps that keep rising."""

    def __init__(self, observer: Observer) -> None:
        self._observer, self._before = observer, 0
        self.steps = 0

    def next(self) -> "Relay":
        """Begin a run, whose steps count from 1."""
        self._before = self.steps
        return self

    def progressed(self, stage: str, step: int, total: int, metrics: Mapping[str, float]) -> None:
        self.steps = max(self.steps, self._before + step)
        self._observer.progressed(stage, self._before + step, self._before + total, metrics)

    def said(self, message: str) -> None:
        self._observer.said(message)


class Stopwatch:
    """Announces stages to an observer and keeps the seconds of each."""

    def __init__(self, observer: Observer) -> None:
        self.observer = observer
        self.seconds: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.observer.started(name)
        start = perf_counter()
        yield
        self.seconds[name] = self.seconds.get(name, 0) + perf_counter() - start
        self.observer.finished(name, self.seconds[name])
