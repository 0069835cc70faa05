"""An equation on a grid as a system in time, and its fourth-order Runge-Kutta steps."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from operator import mul

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.equations.equation import Equation
from wavelaw.errors import SimulationError
from wavelaw.simulation import dispersion
from wavelaw.simulation.grid import Grid, mesh, shape_of, spacing_of
from wavelaw.simulation.stencils import operator, stencil, stencil_multiplier

#: The method is stable while |s| * step stays below 2.6 anywhere in the left half plane.
_STABLE = 2.5
#: Keeps quiet nodes out of the subnormal numbers, which are many times slower.
_FLOOR = 1e-14
_MAX_IMPLICIT_NODES = 100_000

#: Changes a state, (order, nodes), in place to what is known of it at a time.
Constraint = Callable[[np.ndarray, float], None]


class Stepper:
    """The system d/dt (u, u_t) = (u_t, right side) - damping * (u, u_t), or the same for u alone.

    A state is (order, nodes) in single precision, and in units of `amplitude`.
    """

    def __init__(
        self,
        equation: Equation,
        medium: Medium,
        grid: Grid,
        damping: np.ndarray | None = None,
        amplitude: float = 1,
    ) -> None:
        self.equation, self.grid = equation, grid
        self.order = dispersion.time_order(equation)
        self.size = math.prod(shape_of(grid))
        self.damping = None if damping is None else self._flat(damping)
        products = dispersion.products_of(equation, medium, mesh(grid))
        coefficients = dispersion.linear_coefficients(equation.order, products)
        self._linear_pace = self._pace_of(coefficients)

        parts: list[dispersion.Coefficients] = [{} for _ in range(self.order + 1)]
        for letters, value in coefficients.items():
            parts[letters.count("t")][letters.replace("t", "")] = value
        leading = parts.pop()
        #: Solves for the highest time derivative where space derivatives act on it.
        self._inertia = None if set(leading) == {""} else self._factorised(leading)
        divisor = -1.0 if self._inertia else -leading[""]
        self._matrices = {
            level: operator({d: value / divisor for d, value in part.items()}, grid, np.float32)
            for level, part in enumerate(parts)
            if part
        }
        self._nonlinear = [
            (self._flat(factor * amplitude ** (len(p.derivatives) - 1) / divisor), p.derivatives)
            for factor, p in products
            if len(p.derivatives) > 1
        ]
        self._derivatives = {
            letters: operator({letters.replace("t", ""): np.asarray(1.0)}, grid, np.float32)
            for _, derivatives in self._nonlinear
            for letters in derivatives
        }
        bands = sum(len(m.offsets) for m in (*self._matrices.values(), *self._derivatives.values()))
        #: The cost of one step, in multiplications or the time that as many take.
        self.step_work = 4 * (self.size * (bands + (200 if self._inertia else 10)) + 60_000)

    def steps_over(self, interval: float, state: np.ndarray | None = None) -> int:
        """How many steps cross `interval` seconds stably. Nonlinear terms need the state."""
        pace = self._linear_pace
        if self._nonlinear and state is not None:
            pace += self._nonlinear_pace(state)
        return max(1, math.ceil(interval * pace / _STABLE))

    def march(
        self,
        state: np.ndarray,
        times: np.ndarray,
        max_work: float,
        constrain: Constraint | None = None,
    ) -> Iterator[np.ndarray]:
        """Yield u, (nodes,), at each of `times`, starting from `state` at the first."""
        state = (state + _FLOOR).astype(np.float32)
        yield state[0]
        for start, end in zip(times[:-1].tolist(), times[1:].tolist(), strict=True):
            steps = self.steps_over(times[-1] - start, state)
            if steps * self.step_work > max_work:
                raise SimulationError(
                    f"{self.equation} is too stiff to simulate here: it needs {steps:,} more steps "
                    f"on {self.size:,} nodes. Use a coarser grid or a shorter time."
                )
            left = end - start
            while left > 0:
                step = left / self.steps_over(left, state)
                left -= step
                max_work -= self.step_work
                with np.errstate(all="ignore"):
                    state = self.step(state, step, end - left, constrain)
                if self._nonlinear or left <= 0:
                    self._require_bounded(state, end - left)
                if max_work < 0:
                    raise SimulationError(
                        f"{self.equation} steepens until it is too stiff to simulate, at "
                        f"t = {end - left:.3g} s. Use a shorter time or a smaller amplitude."
                    )
            yield state[0]

    def step(
        self, state: np.ndarray, step: float, end: float = 0, constrain: Constraint | None = None
    ) -> np.ndarray:
        """The state `step` seconds later, at the time `end`."""
        total, trial = state.copy(), state
        for weight, advance in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
            slope = self._slope(trial)
            if advance:
                trial = slope * (advance * step)
                trial += state
                if constrain:
                    constrain(trial, end - (1 - advance) * step)
            slope *= weight * step
            total += slope
        if constrain:
            constrain(total, end)
        return total

    def _slope(self, state: np.ndarray) -> np.ndarray:
        slope = np.empty_like(state)
        slope[:-1] = state[1:]
        slope[-1] = 0
        for level, matrix in self._matrices.items():
            slope[-1] += matrix @ state[level]
        if self._nonlinear:
            values = self._factors(state)
            for factor, derivatives in self._nonlinear:
                slope[-1] += reduce(mul, (values[letters] for letters in derivatives), factor)
        if self._inertia:
            slope[-1] = self._inertia(slope[-1].astype(float))
        if self.damping is not None:
            slope -= self.damping * state
        return slope

    def _factors(self, state: np.ndarray) -> dict[str, np.ndarray]:
        return {d: matrix @ state[d.count("t")] for d, matrix in self._derivatives.items()}

    def _pace_of(self, coefficients: dispersion.Coefficients) -> float:
        """The largest |s| of the linear terms on this grid, in 1/s."""
        spacing = spacing_of(self.grid)
        multiplier = stencil_multiplier(dispersion.resolved_wavenumbers(spacing), spacing)
        extremes = dispersion.at_extremes(coefficients, len(spacing))
        roots = dispersion.exponents(dispersion.characteristic(extremes, multiplier))
        damping = 0.0 if self.damping is None else self.damping.max()
        return float(np.abs(roots - damping).max())

    def _nonlinear_pace(self, state: np.ndarray) -> float:
        """A bound on what the nonlinear terms, linearised about the state, add to |s|."""
        spacing = spacing_of(self.grid)
        sizes = {letters: np.abs(values) for letters, values in self._factors(state).items()}
        bounds = [0.0] * self.order
        for factor, derivatives in self._nonlinear:
            for i, letters in enumerate(derivatives):
                others = (sizes[other] for j, other in enumerate(derivatives) if j != i)
                gain = math.prod(
                    sum(map(abs, stencil(letters.count(a)).values())) / h ** letters.count(a)
                    for a, h in spacing.items()
                )
                bounds[letters.count("t")] += gain * float(reduce(mul, others, abs(factor)).max())
        return sum(bound ** (1 / (self.order - level)) for level, bound in enumerate(bounds))

    def _factorised(self, leading: dispersion.Coefficients) -> Callable[[np.ndarray], np.ndarray]:
        from scipy.sparse.linalg import splu

        if self.size > _MAX_IMPLICIT_NODES / (1 if len(self.grid) < 3 else 10):
            raise SimulationError(
                f"{self.equation} has space derivatives of its highest time derivative, which "
                f"the solver cannot take on {self.size:,} nodes. Use a coarser grid."
            )
        return splu(operator(leading, self.grid, float).tocsc()).solve

    def _require_bounded(self, state: np.ndarray, time: float) -> None:
        if not (np.abs(state[0]).max() < dispersion.MAX_GROWTH and np.isfinite(state[-1]).all()):
            raise SimulationError(
                f"{self.equation} is unstable: the field blows up by t = {time:.3g} s. "
                "Check the signs of its terms, or simulate a shorter time."
            )

    def _flat(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, shape_of(self.grid)).astype(np.float32).ravel()
