"""The kernel model's constants, and what happened without the rules that they steer.

The figures are geometric means of the error on the physical models of benchmarks/few_runs.py, at
45 and at 100 runs, unless they name others.
"""

# Dense algebra in double precision stops near this share of the deviation.
LEAST_ERROR = 1e-7
# Few held runs tell the models apart poorly, and then this one is mostly the best. Without its
# head start, the error of "auto" at 30 and 50 runs is 1.1 and 1.2 times, and 1.25 for series.
HEAD_START = 60
# A step costs the cube of the runs. Beside other models it takes fewer nodes, which the sparse
# model can use, and it sits out among very many variables.
MOST_RUNS, MOST_NODES, MOST_VARIABLES = 2048, 700, 100
# Among more runs, centres are left out if they hold less than this share of the noise's variance.
UNRESOLVED = 1e-3
# More members than this get fewer centres, so that all take the same work.
FULL_MEMBERS = 0.6

# Fresh members start whenever few runs have grown by this factor, and for their finished fit.
# Without the last, the error at 50 runs is 1.15 times.
REOPENING, FEW_RUNS = 1.6, 70
# So they do while the fit is poor. Without that the robot arm has 1.7 times the error at 500 runs.
POOR, LAST_POOR_OPENING = 0.3, 350
# Evaluations of the evidence: for all fresh members, for the best two of each kind, in a round that
# goes on from the last, and after new terms. Twice as many change the error by under 10 %.
SCREENING, SECOND_HEAT, WARM, AFTER_TERMS = 25, 60, 20, 15
FINALISTS = 2
# They fall in proportion beyond so many runs, and with the root of runs^2 * features beyond that.
FULL_EFFORT_RUNS, FULL_EFFORT_WORK = 110, 5e6
# The first round has nothing to start from.
FIRST_EFFORT, MOST_FIRST_RUNS = 3, 400
# A member is dropped if its loss is behind by so much, and so much more for each run.
LOST, LOST_PER_RUN = 5.0, 0.15

# The radial kernel has so many oblique directions. At 50 and 150 runs none give 2.3 and 3.0 times
# the error, one 1.0 and 1.4 times, and three 1.2 and 1.0 times. A third member adds nothing.
DIRECTIONS = 2
# The spectral kernel singles out terms: in so many rounds, one for so many runs in each, if that
# lowers the loss by half of TERM_GAIN. Without them, sums of few terms have 3 times the error.
TERM_ROUNDS, RUNS_PER_TERM, TERM_GAIN = 3, 12, 4.0
# A term goes again if the runs decide less than this share of its size.
IDLE_TERM = 0.05
# What a term adds to the loss. Without it the series have 1.35 times the error at 100 runs.
TERM_COST = 4.0

# A member's weight falls as exp(-WEIGHT_POWER * loss / runs), and small ones count as 0.
WEIGHT_POWER, LEAST_WEIGHT = 12, 0.02
# A fit of the logarithm gets its full room above the runs once it is so many digits from poor. With
# that room at once, fits of 60 runs went wild near 5 deviations.
TRUSTED_DIGITS = 5

# More outputs are fitted through their principal components.
MOST_SEPARATE_OUTPUTS, MOST_COMPONENTS = 8, 32
# The components that are dropped hold at most this share of the last error.
DROPPED_SHARE = 0.3
# For series of one sign. Without roots the drug curve has 1.3 to 1.8 times the error.
POWERS = (1.0, 0.5, 0.2)
