"""The settings of each stage. `None` means that the value is chosen from the data."""

import math
from dataclasses import dataclass, field
from typing import Any

from wavelaw.errors import InputError


def require_between(key: str, value: float | None, low: float, high: float = math.inf) -> None:
    """Refuse a setting outside [low, high]; `None` passes."""
    if value is not None and not (low <= value <= high and math.isfinite(value)):
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{key} is {value}, but must be {limits}.")


def require_among(key: str, value: Any, *allowed: str) -> None:
    if value not in allowed:
        raise InputError(f"{key} is {value!r}, but must be one of {', '.join(allowed)}.")


@dataclass(frozen=True)
class DerivativesSettings:
    """How the terms are estimated from the samples.

    Attributes:
        name: `network`, `spectral` (complete traces only), or `auto` for all that apply.
    """

    name: str = "auto"

    def __post_init__(self) -> None:
        require_among("derivatives.name", self.name, "auto", "network", "spectral")


@dataclass(frozen=True)
class NetworkSettings:
    """The sine network and its training.

    Attributes:
        width, depth: Neurons in each hidden layer, and the number of such layers.
        twins: Fit one network to each half of the samples. Their disagreement measures the error
            of the derivatives; one network on all samples leaves it unknown.
        bandwidth: For some axes, the first layer's highest frequency in radians per half extent.
        weight_decay: Decoupled weight decay.
        steps: Optimiser steps.
        batch: Samples a step; 0 takes all of them, which makes a step an epoch.
        optimizer: `soap`, with a warm-up and a linear decay, or `adam`, halved at `milestones`.
        window: Width of the derivative window in units of 1 / RMS wavenumber; 0 turns it off.
    """

    width: int | None = None
    depth: int = 4
    twins: bool = True
    bandwidth: dict[str, float] = field(default_factory=dict)
    weight_decay: float | None = None
    steps: int | None = None
    batch: int | None = None
    learning_rate: float | None = None
    optimizer: str = "soap"
    milestones: list[int] = field(default_factory=list)
    window: float | None = None

    def __post_init__(self) -> None:
        require_between("network.width", self.width, 2, 2048)
        require_between("network.depth", self.depth, 1, 16)
        for axis, bandwidth in self.bandwidth.items():
            require_among("An axis of network.bandwidth", axis, "x", "y", "z", "t")
            require_between(f"network.bandwidth.{axis}", bandwidth, 1e-3, 1e4)
        require_between("network.weight_decay", self.weight_decay, 0, 10)
        require_between("network.steps", self.steps, 1)
        require_between("network.batch", self.batch, 0)
        require_between("network.learning_rate", self.learning_rate, 1e-8, 0.1)
        require_among("network.optimizer", self.optimizer, "soap", "adam")
        for milestone in self.milestones:
            require_between("network.milestones", milestone, 1)
        require_between("network.window", self.window, 0, 4)


@dataclass(frozen=True)
class LibrarySettings:
    """Which terms an equation may hold.

    Attributes:
        name: `paper`, `extended` or `free`.
        max_order: The highest derivative.
        max_degree: How often the field may be a factor of one term.
        max_power: The highest power of one medium parameter.
    """

    name: str = "paper"
    max_order: int | None = None
    max_degree: int = 3
    max_power: int = 4

    def __post_init__(self) -> None:
        require_among("library.name", self.name, "paper", "extended", "free")
        require_between("library.max_order", self.max_order, 1, 4)
        require_between("library.max_degree", self.max_degree, 1, 3)
        require_between("library.max_power", self.max_power, 1, 6)


@dataclass(frozen=True)
class GASettings:
    """The genetic algorithm and the choice among its results.

    Attributes:
        crossover, add, delete: The chance of each operator for one genome in one generation.
        epsilon: What one linear term costs in fitness, as a share of the left side's mean square.
        max_terms: The most terms in a genome.
        unit_constraint: Admit only terms whose units balance.
        selection: `screened` drops candidates that fit clearly worse before PIC ranks the rest;
            `pic` lets the lowest PIC win outright.
        pic_candidates: How many candidates of each left side get a PINN.
        pic_steps: Steps of each of those PINNs.
    """

    population: int = 400
    generations: int = 100
    crossover: float = 0.8
    add: float = 0.4
    delete: float = 0.3
    epsilon: float | None = None
    max_terms: int = 6
    unit_constraint: bool = True
    selection: str = "screened"
    pic_candidates: int = 3
    pic_steps: int = 20

    def __post_init__(self) -> None:
        require_between("ga.population", self.population, 4, 100_000)
        require_between("ga.generations", self.generations, 1, 100_000)
        for name in ("crossover", "add", "delete", "epsilon"):
            require_between(f"ga.{name}", getattr(self, name), 0, 1)
        require_between("ga.max_terms", self.max_terms, 1, 10)
        require_among("ga.selection", self.selection, "screened", "pic")
        require_between("ga.pic_candidates", self.pic_candidates, 1, 50)
        require_between("ga.pic_steps", self.pic_steps, 1)


@dataclass(frozen=True)
class RefinementSettings:
    """How the winner's coefficients are improved.

    Attributes:
        name: `pinn`, `waveform` (the PINN, then a fit of the simulated field) or `none`.
        steps: Steps of the PINN.
        weight: Weight of the equation's residual against the misfit to the samples.
    """

    name: str = "pinn"
    steps: int | None = None
    weight: float | None = None

    def __post_init__(self) -> None:
        require_among("refinement.name", self.name, "pinn", "waveform", "none")
        require_between("refinement.steps", self.steps, 1)
        require_between("refinement.weight", self.weight, 1e-9)


@dataclass(frozen=True)
class Settings:
    """The settings of one discovery."""

    network: NetworkSettings = field(default_factory=NetworkSettings)
    library: LibrarySettings = field(default_factory=LibrarySettings)
    ga: GASettings = field(default_factory=GASettings)
    refinement: RefinementSettings = field(default_factory=RefinementSettings)
    seed: int = 0
    accelerator: str = "cpu"
    derivatives: DerivativesSettings = field(default_factory=DerivativesSettings)

    def __post_init__(self) -> None:
        require_between("seed", self.seed, 0, 2**32 - 1)
        require_among("accelerator", self.accelerator, "cpu", "cuda", "gpu", "mps", "auto")
