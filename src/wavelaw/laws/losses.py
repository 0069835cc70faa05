"""The losses that a family of waves may have. The manual's page on laws cites each.

By the correspondence principle, a loss multiplies a family's stiffness by a complex factor M(w),
or divides its inertia by one. Either way the lossless relation holds with w² / M in place of w².
"""

from dataclasses import dataclass

from wavelaw.laws.dimensions import TIME
from wavelaw.laws.law import Constant

#: The frequency in Hz at which a law of constant Q states its other parameters.
REFERENCE = "f_0"


@dataclass(frozen=True)
class LossModel:
    """A complex factor on the stiffness.

    Attributes:
        modulus: M, as a formula in Dt = iw.
        derived: Further quantities for people, each with its formula in the parameters.
    """

    name: str
    title: str
    modulus: str
    constants: tuple[Constant, ...]
    derived: tuple[tuple[Constant, str], ...] = ()


_TAU = Constant("tau", TIME, "retardation time")
_RATE = Constant("b", TIME**-1, "damping rate")
_LAYER = Constant("b", TIME**-1, "rate of the boundary layer")
_CREEP = Constant("tau", TIME, "Andrade time")
_BETA = Constant("beta", meaning="exponent", bounds=(0, 1))

DAMPED = LossModel("damped", "damping", "1/(1 + b/Dt)", (_RATE,))
TRANSIENT_CREEP = LossModel(
    "andrade", "Andrade creep", "1/(1 + (tau*Dt)**(-beta))", (_CREEP, _BETA)
)
#: The losses of an elastic medium: damping, and the viscoelastic moduli.
ELASTIC = (
    DAMPED,
    LossModel("kelvin_voigt", "Kelvin-Voigt loss", "1 + tau*Dt", (_TAU,)),
    LossModel(
        "zener",
        "Zener (Debye) relaxation",
        "(1 + tau*Dt)/(1 + tau*Dt/(1 + strength))",
        (_TAU, Constant("strength", meaning="relaxation strength")),
        (
            (Constant("tau_sigma", TIME, "relaxation time"), "tau/(1 + strength)"),
            (Constant("Q", meaning="least Q"), "2*sqrt(1 + strength)/strength"),
            (
                Constant("f_peak", TIME**-1, "frequency of the least Q"),
                "sqrt(1 + strength)/(2*pi*tau)",
            ),
        ),
    ),
    LossModel(
        "constant_q",
        "constant Q",
        f"cos(atan(1/Q)/2)**2*(Dt/(2*pi*{REFERENCE}))**(2*atan(1/Q)/pi)",
        (Constant("Q", meaning="quality factor", typical=30),),  # As of soils, rocks and plastics
    ),
    LossModel(
        "fractional_kelvin_voigt",
        "fractional Kelvin-Voigt loss",
        "1 + (tau*Dt)**beta",
        (_TAU, _BETA),
    ),
    LossModel(
        "andrade",
        "Andrade creep and steady flow",
        "1/(1 + (tau*Dt)**(-beta) + b/Dt)",
        (_CREEP, _BETA, _RATE),
    ),
    TRANSIENT_CREEP,
)
THIN_LAYER = LossModel(
    "boundary_layer", "boundary-layer (skin) loss", "1/(1 + sqrt(b)/sqrt(Dt))", (_LAYER,)
)
_THICK_LAYER = LossModel(
    "boundary_layer",
    "boundary-layer (skin) loss and steady resistance",
    "1/(1 + sqrt(b*Dt + b_0**2)/Dt)",
    (_LAYER, Constant("b_0", TIME**-1, "damping rate of a steady flow")),
)
#: With those of a wave that walls or conductors guide.
LOSSES = (*ELASTIC, THIN_LAYER, _THICK_LAYER)
