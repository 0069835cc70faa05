"""Terms of an equation: powers of medium parameters times a sum of derivative products.

A derivative of the field is named by its axis letters in the order x, y, z, t: "xxt" is
u_xxt and "" is u itself.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any

from wavelaw.equations.dimensions import DIMENSIONLESS, LENGTH, Dimension, Quantities

AXES = ("x", "y", "z", "t")


def canonical(letters: str) -> str:
    """The derivative's letters in the order x, y, z, t."""
    return "".join(sorted(letters, key=AXES.index))


def symbol(letters: str) -> str:
    return f"u_{letters}" if letters else "u"


@dataclass(frozen=True, order=True)
class Product:
    """`weight` times derivatives of the field times gradients (name, axis) of parameters."""

    derivatives: tuple[str, ...]
    gradients: tuple[tuple[str, str], ...] = ()
    weight: float = 1

    @classmethod
    def of(
        cls,
        derivatives: Iterable[str],
        gradients: Iterable[tuple[str, str]] = (),
        weight: float = 1,
    ) -> "Product":
        """A product with its factors in the one order that makes equal products compare equal."""
        ordered = sorted(map(canonical, derivatives), key=lambda letters: (len(letters), letters))
        return cls(tuple(ordered), tuple(sorted(gradients)), weight)

    def dimension(self, quantities: Quantities) -> Dimension:
        factors = [quantities.derivative(letters) for letters in self.derivatives]
        factors += [quantities.parameters[name] / LENGTH for name, _ in self.gradients]
        return reduce(mul, factors, DIMENSIONLESS)

    def __str__(self) -> str:
        names = [f"{name}_{axis}" for name, axis in self.gradients]
        names += map(symbol, self.derivatives)
        factors = [_raised(name, power) for name, power in Counter(names).items()]
        return "*".join(factors if self.weight == 1 else [f"{self.weight:.12g}", *factors])


@dataclass(frozen=True, order=True)
class Term:
    """prod(parameter ** power) * sum(products), such as `v**2*(u_xx + u_zz)`."""

    products: tuple[Product, ...]
    powers: tuple[tuple[str, int], ...] = ()

    @classmethod
    def of(cls, products: Iterable[Product], powers: Mapping[str, int] | None = None) -> "Term":
        kept = sorted((name, power) for name, power in (powers or {}).items() if power)
        return cls(tuple(sorted(products)), tuple(kept))

    @property
    def derivatives(self) -> frozenset[str]:
        return frozenset(letters for product in self.products for letters in product.derivatives)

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
        return max(len("".join(product.derivatives)) for product in self.products)

    def dimension(self, quantities: Quantities) -> Dimension:
        factors = (quantities.parameters[name] ** power for name, power in self.powers)
        return reduce(mul, factors, self.products[0].dimension(quantities))

    def evaluate(
        self, derivative: Callable[[str], Any], parameter: Callable[[str, str], Any]
    ) -> Any:
        """The term's values, on NumPy arrays or tensors alike.

        `derivative(letters)` gives a derivative of the field. `parameter(name, axis)` gives a
        parameter's gradient along `axis`, or its value when `axis` is "".
        """
        summands = []
        for product in self.products:
            factors = [derivative(letters) for letters in product.derivatives]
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
