"""A verdict with its reason."""

from dataclasses import dataclass, replace

from wavelaw.result.parts import Verdict
from wavelaw.verdict.absent import Bound
from wavelaw.verdict.rivals import Rival


@dataclass(frozen=True)
class Judgement:
    """The verdict on one equation.

    Attributes:
        refutes: The data speaks against the equation, and is not merely too noisy.
        leaves_more_than_noise: Its residual is real. If it is ambiguous, it is approximate.
        absent: Bounds on the effects that it leaves out.
    """

    verdict: Verdict
    reason: str
    rivals: tuple[Rival, ...] = ()
    warnings: tuple[str, ...] = ()
    refutes: bool = False
    leaves_more_than_noise: bool = False
    absent: tuple[Bound, ...] = ()

    def doubted(self, reason: str) -> "Judgement":
        """At most ambiguous, for one more reason."""
        if self.verdict == "identified":
            return replace(self, verdict="ambiguous", reason=reason)
        return replace(self, reason=f"{self.reason} {reason}")
