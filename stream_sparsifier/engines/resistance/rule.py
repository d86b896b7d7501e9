"""The calibrated constants, for any ε."""

from typing import NamedTuple

_FINEST_EPSILON = 1e-9  # Below this everything is kept anyway, and the squares stay finite.


class Rule(NamedTuple):
    local: tuple[float, float, float]
    """How finely a set is sampled for its vertices' degrees: at two vertices, at three, and above."""
    smooth: float
    """How many samples a weak join gets."""
    balance: float
    """The relative degree error at which a vertex is balanced. It also caps a quantum."""
    limit: float
    """The relative degree error that is never left standing."""

    @property
    def fringe(self) -> float:
        """With fewer sets than this, a vertex has next to none that could be sampled."""
        return max(self.local[1], 1 / self.balance)

    @classmethod
    def for_epsilon(cls, epsilon: float) -> "Rule":
        # The promise is tighter on the light side: Q_S may fall short of Q_H by only this fraction.
        room = max(epsilon, _FINEST_EPSILON) / (1 + epsilon)
        samples = room**-2
        return cls((1.4 * samples, 0.92 * samples, 0.72 * samples), 17 * samples, 0.3 * room, 0.75 * room)
