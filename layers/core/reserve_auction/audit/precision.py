"""How far published numbers may lie from the true ones. Every tolerance of the audit derives from these."""

from dataclasses import dataclass

SOLVER_MW = 1e-7
"""A solver's outcome is feasible to within about this."""
SOLVER_PENCE = 1e-6
"""A solver's price this close above a whole penny may be taken for that penny."""


@dataclass(frozen=True, slots=True)
class Precision:
    ratio: float
    """The most that a published ratio differs from the true one."""
    noise: float
    """A number this close to a whole one is whole."""
    boundary_mw: float
    """Matched MW this close under a half or a whole is rounded as if it were on it."""

    def snapped(self, number: float) -> float:
        """Returns the nearest whole number if `number` is within noise of it, and otherwise `number`."""
        if not self.noise:
            return number + 0.0
        return float(whole) if abs((whole := round(number)) - number) <= self.noise else number

    def ratio_error(self, ratio: float, quantity_mw: float) -> float:
        """Returns how far a published ratio may be from the true one.

        That is zero for 0 and 1, which say that an order was rejected or taken whole.
        """
        return 0.0 if ratio in (0.0, 1.0) else self.ratio + SOLVER_MW / max(quantity_mw, 1)


# Half of the eighth decimal, and a little for the binary form of the number.
OURS = Precision(ratio=5.001e-9, noise=0.0, boundary_mw=1e-6)
# NESO's ratios have passed through single precision: 1.05 is published as 1.049999949856768.
NESO = Precision(ratio=1e-6, noise=1e-6, boundary_mw=0.0)
