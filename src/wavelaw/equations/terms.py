"""Terms of an equation: powers of medium parameters times a sum of derivative products.

A derivative is named by its component and its axis letters in the order x, y, z, t. For the
component u, the letters "xxt" give u_xxt and "" gives u itself.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple

from wavelaw.equations.dimensions import DIMENSIONLESS, LENGTH, Dimension, Quantities

AXES = ("x", "y", "z", "t")
#: The only component of a scalar field.
FIELD = "u"
#: The field with the phase of every frequency turned by 90°: its Hilbert transform in time.
TURNED = "Hu"
#: The field times a ramp from -1 to 1 across the record, along each space axis.
TILTED = {"x": "Xu", "y": "Yu", "z": "Zu"}

#: A product of parameters, as (name, power) pairs.
Powers = tuple[tuple[str, int], ...]


def canonical(letters: str) -> str:
    """The derivative's letters in the order x, y, z, t."""
    return "".join(sorted(letters, key=AXES.index))


class Derivative(NamedTuple):
    """One component of the field, differentiated along `letters`."""

    letters: str
    component: str = FIELD

    def __str__(self) -> str:
        return f"{self.component}_{self.letters}" if self.letters else self.component


@dataclass(frozen=True, order=True)
class Product:
    """`weight` times derivatives of the field times gradients (name, axis) of parameters."""

    derivatives: tuple[Derivative, ...]
    gradients: tuple[tuple[str, str], ...] = ()
    weight: float = 1

    @classmethod
    def of(
        cls,
        derivatives: Iterable[Derivative | str],
        gradients: Iterable[tuple[str, str]] = (),
        weight: float = 1,
    ) -> "Product":
        """A product with its factors in the one order that makes equal products compare equal.

        Bare letters stand for a derivative of a scalar field.
        """
        named = (Derivative(one) if isinstance(one, str) else one for one in derivatives)
        factors = (Derivative(canonical(letters), component) for letters, component in named)
        ordered = sorted(factors, key=lambda factor: (len(factor.letters), factor))
        return cls(tuple(ordered), tuple(sorted(gradients)), weight)

    @property
    def letters(self) -> tuple[str, ...]:
        """The letters of each derivative."""
        return tuple(factor.letters for factor in self.derivatives)

    def dimension(self, quantities: Quantities) -> Dimension:
        factors = [quantities.derivative(letters) for letters in self.letters]
        factors += [quantities.parameters[name] / LENGTH for name, _ in self.gradients]
        return reduce(mul, factors, DIMENSIONLESS)

    def __str__(self) -> str:
        names = [f"{name}_{axis}" for name, axis in self.gradients]
        names += map(str, self.derivatives)
        factors = [_raised(name, power) for name, power in Counter(names).items()]
        return "*".join(factors if self.weight == 1 else [f"{self.weight:.12g}", *factors])


@dataclass(frozen=True, order=True)
class Term:
    """prod(parameter ** power) * sum(products), such as `v**2*(u_xx + u_zz)`."""

    products: tuple[Product, ...]
    powers: Powers = ()

    @classmethod
    def of(cls, products: Iterable[Product], powers: Mapping[str, int] | None = None) -> "Term":
        kept = sorted((name, power) for name, power in (powers or {}).items() if power)
        return cls(tuple(sorted(products)), tuple(kept))

    @classmethod
    def rate(cls, order: int, component: str = FIELD) -> "Term":
        """A left side: the `order`-th time derivative."""
        return cls((Product((Derivative("t" * order, component),)),))

    @property
    def letters(self) -> frozenset[str]:
        """The letters of each derivative in the term."""
        return frozenset(letters for product in self.products for letters in product.letters)

    @property
    def parameters(self) -> frozenset[str]:
        varying = (name for product in self.products for name, _ in product.gradients)
        return frozenset([*varying, *dict(self.powers)])

    @property
    def degree(self) -> int:
        """How many times the field is a factor; 1 for a linear term."""
        return max(len(product.derivatives) for product in self.products)

    @property
    def order(self) -> int:
        """The most differentiations of the field in one product."""
        return max(len("".join(product.letters)) for product in self.products)

    @property
    def variants(self) -> frozenset[str]:
        """The turned or tilted fields in the term. No equation may hold one."""
        components = (one.component for part in self.products for one in part.derivatives)
        return frozenset(components) & {TURNED, *TILTED.values()}

    @property
    def is_directed(self) -> bool:
        """Whether the term is linear, and changes its sign when space is mirrored."""
        first = self.products[0]
        in_space = len(first.letters[0].replace("t", "")) + len(first.gradients)
        return self.degree == 1 and in_space % 2 == 1

    def dimension(self, quantities: Quantities) -> Dimension:
        factors = (quantities.parameters[name] ** power for name, power in self.powers)
        return reduce(mul, factors, self.products[0].dimension(quantities))

    def evaluate(
        self, derivative: Callable[[Derivative], Any], parameter: Callable[[str, str], Any]
    ) -> Any:
        """The term's values, on NumPy arrays or tensors alike.

        `derivative(factor)` gives a derivative of the field. `parameter(name, axis)` gives a
        parameter's gradient along `axis`, or its value when `axis` is "".
        """
        summands = []
        for product in self.products:
            factors = [derivative(factor) for factor in product.derivatives]
            factors += [parameter(name, axis) for name, axis in product.gradients]
            if product.weight != 1:
                factors.append(product.weight)
            summands.append(reduce(mul, factors))
        total = reduce(add, summands)
        if not self.powers:
            return total
        return total * reduce(mul, (parameter(name, "") ** power for name, power in self.powers))

    def __str__(self) -> str:
        """The term as SymPy reads it."""
        body = " + ".join(map(str, self.products)).replace("+ -", "- ")
        if len(self.products) > 1:
            body = f"({body})"
        above = [_raised(name, power) for name, power in self.powers if power > 0]
        below = [_raised(name, -power) for name, power in self.powers if power < 0]
        return "/".join(["*".join([*above, body]), *below])


def _raised(name: str, power: int) -> str:
    return name if power == 1 else f"{name}**{power}"
