"""The engine's calibrated constants: what each means, and how it was set.

ρ = ε / (1 + ε) is the share by which the sparsifier's energy may fall short. It is the tighter side of the promise.
"By the hunt" means: as coarse as keeps `python -m benchmarks.accuracy` inside ε. No constant is fitted to a data set.
A constant that names no method is a judgement, which the hunt has checked but not varied.
"""

import math

import numpy as np

from stream_sparsifier._kernels.arrays import Array

# How coarsely a set is sampled.

RANK_COSTS = (1.45, 0.98, 0.72)
"""What a unit of variance costs a vertex in a set of 2, 3 and 4. At a cost of 1 a random graph's error would be ρ.
Set so that random hypergraphs of each rank reach about 0.8 ε, just short of `REPAIR_FROM`."""
RANK_COST_GROWTH = 0.55
"""Above 4 vertices the cost grows by this much for each factor of e, since a vector can pick among more pairs.
Set as `RANK_COSTS` was, on sets of up to 400."""
ABOUT_AS_WEAK = 1.5
"""A vertex with up to so many times the smallest support counts in full towards that number of vertices."""
LEAST_SKEW_DISCOUNT = 0.4
"""Above 2 vertices, a vertex pays less for a partner of very unlike degree, but at least this share.
Set on random sets of one rare vertex and several common ones."""
TWIN_RESIDUALS = (0.004, 0.008)
"""As a twin's squared residual in the embedding rises through these, its cost rises to that of an ordinary graph.
Twins in sets of four have 0.012, by calculation."""
LARGEST_QUANTUM = 0.6
"""The ideal quantum is at most this times ρ times the smallest support, so that degrees can be balanced."""
LOWEST_PRICE = 0.35
"""The price at a vertex with variance to spare. It allows about four times the quantum of a random hypergraph."""
EXPOSURE_ALLOWANCE = 2.0
"""A set may matter this many times more to a narrow degree than to the whole one before it is sampled more finely.
The rank costs cover that much. Set by the hunt."""
SMOOTH_SAMPLES = (10.0, 48.0)
"""Samples for each unit of smooth resistance, times 1 / ρ², where that is slight and where it dominates. The second
puts a weak join about seven standard deviations inside ρ: there may be thousands of joins, and 32 dimensions
can halve the estimate of one. The first is set by the hunt."""
SMOOTH_MIDPOINT = 0.8
"""The product of smooth resistance and support at which the samples are halfway between those two."""
SOLVER_TOLERANCE = 0.05
"""The energy that the embedding's error may have along any direction, where a whole eigenvector has 1."""
FEWEST_SETS = 8
"""Without a ridge, the sets of a vertex that has no more than this are kept exactly. Sampling would gain little."""

# When choices are made again. Wider bands spare deltas and time, and cost size or margin.

QUANTUM_BAND = (1 / (1.25 * math.sqrt(2)), 1.07 * math.sqrt(2))
"""A quantum stays while it is within these multiples of the ideal one."""
RESTART_SLACK = 1.1
"""That band is this much wider in the commit after a restart: about as stale as a running engine's ideals are."""
SUPPORT_BAND = (1 / 1.12, 1.25)
"""A vertex is reviewed when its degree leaves these multiples of its support. Only a fall is a danger."""
LOAD_BAND = (0.85, 1.1)
"""At a refresh, a vertex's price changes if its load has left these multiples of its degree."""
URGENT_LOAD_BAND = (0.6, 1.25)
"""Outside these, it changes again at once. Only a high load cannot wait for a refresh."""
LEAST_BINDING = 0.4
"""A price does not fall at a vertex that decides less than this share of its load. That would gain little."""
MOVED = 0.02
"""A vertex is reviewed when its point has moved by so much: the squared shift times its degree."""
MOVED_REACH = 2.0
"""So it is when the bound on its resistance to other clusters has changed by this factor, which the bound includes,"""
MOVED_PAIRING = 0.3
"""or when it has become so much more of a twin."""
REFRESH_GROWTH = 1.12
"""A refresh is due when the sparsifier has grown by this factor,"""
REFRESH_DEGREE_LOSS = 0.38
"""or a vertex with a sampled set has lost this share of the degree that it had at the last one,"""
HIDDEN_FALL = 0.82
"""or has only this share of its support left, apart from weight that came in lumps,"""
REFRESH_ENERGY_LOSS = 0.1
"""or deletions may have taken this share of a smooth vector's energy."""
TRUSTED_QUANTA = 2.0
"""What a set weighs beyond so many quanta is such a lump."""
TRUSTED_LEVERAGE = 0.1
"""A refresh is repeated if the embedding relied on a sample whose weight times its resistance is above this."""
REGROWTH = 1.25
"""It is also repeated if the sparsifier then grows by this factor: what it embedded was a poor likeness."""
LEAST_GAIN = 0.1
"""Sampling pauses if less than this share of the sets is dropped,"""
MOST_UNPAID_REFRESHES = 8
"""while deletions have forced so many more refreshes than the changes have paid for."""
CHANGES_A_REFRESH = 1 / 30
"""Changes to this share of the kept sets pay for one, as they take about as long."""

# Balancing.

STEERING = 0.7
"""How hard a rounding leans against the degree errors. More would clip the lean often, which is a bias."""
BALANCE_FROM = 0.3
"""Roundings are flipped at a vertex whose relative degree error is above this times ρ."""
DEGREE_LIMIT = 0.85
"""No degree error is ever published that is above this share of what the promise allows on its side."""
FINEST_FLIP = 1 / 8
"""A set is never flipped if its quantum is under this share of its vertex's coarsest. It may be a weak join."""

# Checking.

REPAIR_FROM = {2: 0.84, 3: 0.82, 4: 0.81, 8: 0.76}
"""By mean rank: a witness whose error is above this times ε is repaired. In a graph the search finds all that a full
audit does, at rank 3 about 0.95 of it, and at rank 8 about 0.85."""
REPAIR_SOONER = 0.04
"""That is this much lower while the input drains. Set on draining rings, where many vectors are about equally bad."""
REPAIR_BY = 0.05
"""A repair goes on until the error is this much further below that."""
REPAIRED_SHARE_PER_EXCESS = 2.5
"""Halving the quanta that make a share of the variance takes about half of that share off the error. So a repair
takes this many times the share by which the error must fall,"""
LEAST_REPAIRED_SHARE = 0.1
"""and at least this share."""
SAMPLES_AFTER_REPAIR = 4.0
"""It leaves none of those sets with a leverage above ε² over this."""
SEARCH_EVERY = 0.5
"""The witnesses are improved once the changed pins come to this share of the input's pins,"""
SEARCH_STEPS = 10
"""by this many passes over the input for each whole turnover,"""
FEWEST_SEARCH_STEPS = 4
MOST_SEARCH_STEPS = 32
"""within these limits. From a random start, 16 steps reach 0.9 of the audit's error and 32 reach 0.97."""
FRESH_CLIMBERS = 2
"""At least so many witnesses start afresh in each search. One that has converged is blind to trouble elsewhere."""
FIRST_CLIMB_STEP = 2.8
CLIMB_STEP_DECAY = 0.2
"""A witness's step number t has the length FIRST_CLIMB_STEP / (1 + CLIMB_STEP_DECAY · t), over its error."""
CLOSE_TO_REPAIR = 0.93
STEPS_WHEN_CLOSE = 12
"""A climb that comes within that share of a repair goes on for so many more steps, to see if it gets there."""
STEPS_AFTER_REPAIR = 4
MANY_REPAIRS = 6
STEPS_AFTER_MANY_REPAIRS = 20
"""Repairs mend just what the witnesses see. After many, the rule is too coarse here, and fresh ones look again."""
DRAINING_FALL = 0.9
DRAINING_MAJORITY = 0.2
"""The input drains if the degrees that have fallen to 0.9 outnumber those that have risen as much, by this share."""
SEARCH_EVERY_WHILE_DRAINING = 0.15
"""Supports, loads and quanta then all lag on the coarse side, so searches are long and come sooner. Set by the hunt."""
EARLY_DRAINING_FALL = 0.97
"""The fall that counts when only that share has changed. So the first search of a drain comes sooner too."""

# Spreading refreshes and searches over commits. Costs are in the unit that `steps.py` defines.

SPREAD_FROM_PINS = 300_000
"""A smaller input is refreshed and searched within one commit. That takes under a tenth of a second."""
SPREAD_UP_TO_CHANGES = 0.02
"""So is any input after a commit that changes more than this share of its pins, and is thus long anyway."""
SPREAD_UP_TO_ROUNDINGS = 0.1
"""A search does not wait either if the commit has rounded more than this share of the sets again."""
STEP_PINS = 1 << 16
"""The pins in one step. A kernel call is then a hundredth of its time."""
COST_A_CHANGED_PIN = 400
"""What a commit spends on steps: about four times its own cost. A refresh then ends within about 6% of a turnover."""
LEAST_COST_A_COMMIT = 300_000
"""It lets a refresh end even if the commits are tiny."""
HURRY = 2.5
"""A refresh goes up to this many times faster while a weak join is wearing away,"""
DEADLINE = 0.3
"""so as to end within this share of the changes since the one before. The join has about twice as long."""
SEARCH_SHARE_BESIDE_A_REFRESH = 0.25
"""Of its allowance, a search gets this much while a refresh, which is more pressing, is under way."""
MOST_GROWTH = 1.4
SMALL_SPARSIFIER = 0.25
"""A refresh is done at once if the sparsifier has grown by that factor, while it keeps under this share of the sets.
A spread one takes its time from the input's size, in which the sets of new vertices could swamp a small sparsifier."""
EARLY_START = 0.6
"""A spread refresh starts once deletions have used this share of what they may, so that it ends in time:"""
AGEING_PINS = 0.01
"""at vertices with this share of the pins,"""
SLOW_WEAR = 0.04
"""or at a weak join, if that took changes to this share of the sets. Faster wear would overtake the refresh."""
MOST_DEPLETED_PINS = 0.02
"""If the vertices that cannot wait for it have more than this share of the pins, the refresh is done at once."""

# The size budget.

BUDGET_TARGET = 0.88
"""A change of the ridge aims at this share of the budget."""
BUDGET_FLOOR = 0.76
"""The ridge falls once the sparsifier is below this share of the budget."""
PLAIN_FITS = 0.95
"""It returns to 0 once the size without it is predicted to be below this share."""

_FINEST_EPSILON = 1e-9  # Below this everything is kept anyway, and the squares stay finite.
TABULATED_RANKS = 64

RULE = np.dtype(
    [
        ("room", np.float64),  # ρ
        ("samples", np.float64),  # 1 / ρ². The rank costs and the smooth samples are multiplied by it.
        ("rank_costs", np.float64, TABULATED_RANKS),
        ("rank_cost_growth", np.float64),
        ("least_skew_discount", np.float64),
        ("largest_quantum", np.float64),  # This and the next three are shares of a degree.
        ("balance_from", np.float64),
        ("most_shortfall", np.float64),
        ("most_surplus", np.float64),
        ("least_demand", np.float64),  # 1 / largest_quantum²
        ("exposure_discount", np.float64),
        ("smooth_samples", np.float64, 2),
        ("steering", np.float64),
    ]
)


def rule_for(epsilon: float) -> Array:
    """One `RULE`: the constants that kernels scale with ε."""
    room = max(epsilon, _FINEST_EPSILON) / (1 + epsilon)
    rule = np.zeros(1, RULE)
    rule["room"] = room
    rule["samples"] = 1 / room**2
    larger = RANK_COSTS[-1] + RANK_COST_GROWTH * np.log(np.arange(5, TABULATED_RANKS) / 4)
    rule["rank_costs"][0, 2:] = np.array([*RANK_COSTS, *larger]) / room**2
    rule["rank_cost_growth"] = RANK_COST_GROWTH / room**2
    rule["least_skew_discount"] = LEAST_SKEW_DISCOUNT
    rule["largest_quantum"] = LARGEST_QUANTUM * room
    rule["balance_from"] = BALANCE_FROM * room
    rule["most_shortfall"] = DEGREE_LIMIT * room
    rule["most_surplus"] = DEGREE_LIMIT * room * (1 + epsilon) / max(1 - epsilon, 0.5)
    rule["least_demand"] = (LARGEST_QUANTUM * room) ** -2
    rule["exposure_discount"] = 1 / EXPOSURE_ALLOWANCE
    rule["smooth_samples"] = np.array(SMOOTH_SAMPLES) / room**2
    rule["steering"] = STEERING
    return rule
