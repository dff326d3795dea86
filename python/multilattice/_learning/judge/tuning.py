"""The judge's constants, and what happened without the rules that they steer.

An estimate is "hopeful" when it is under a third of the true error. The figures are shares of the
fits that are not exact, on functions of the kinds of benchmarks/learn_estimate.py.
"""

# Of n runs the newest HELD_SHARE * n are held back, and at most HELD_PER_ROOT * sqrt(n).
HELD_SHARE = 0.2
HELD_PER_ROOT = 2.5
# Once they are so many, the same ones stay held. Gaps in each new lattice would cost the sparse
# model two FFTs per iteration, and a million samples 1.8 times the time.
MOST_HELD = 400
# Among given runs this share is held if that is more, to tell models apart beneath a noise.
HELD_OF_GIVEN, MOST_HELD_OF_GIVEN = 0.1, 8192
# They are cut into steps, of which the first has a quarter of them, within these bounds. A kernel
# that starts from a few noisy runs takes the noise for detail, and has 2 to 10 times the error at
# 50,000. The steps grow faster once each is costly.
FIRST_STEP, GROWTH, FAST_GROWTH_FROM = (24, 250), (1.4, 2.0), 600
# Residuals at given runs count times a kernel's reach. Without that the estimate is hopeful for 13
# of 30 functions with correlated columns, in place of none, and for adaptive points its median is 7
# times the error. On fair points the reach falls this far below 1 by chance.
REACH_DOUBT = 1.5
# With fewer residuals than this, folds give more. Without folds 19 % are hopeful at 20 runs, and
# 9 % with them, hostile functions included.
ENOUGH_RESIDUALS = 30
# An estimate that rests on m residuals is raised by CAUTION / m. At 20 runs 3.9 % are hopeful
# with 0, and 2.2 % with 1.
CAUTION = 1.5
# The held runs make the finished fit better: by its relative error, or STEEPEST if that is less, to
# the power of GAIN times their share. Without this 13 % of the estimates are over ten times the
# error, in place of 10 %. A kernel of SCARCE runs or more gains nothing, or 9 % would be hopeful.
GAIN, STEEPEST = 0.7, 1e-3
# It falls at most so many times as fast as since half the runs. Without this limit, the estimate of
# a noisy plane at 200 runs is three quarters of its noise.
QUICKENING = 2.0
# The error of a kernel is at least this share of what the held runs have changed in it, as seen at
# so many points. Without it 8 % of its fits of 20 to 200 runs are hopeful, in place of 4 %.
UNREST, UNREST_POINTS = 0.3, 1024
UNREST_SCORE = 6.0  # As many more reach into the tails, up to this normal score.
# Its statistics are sampled, so it claims no less than this share of the deviation. A finer
# tolerance is left to the models with closed forms.
SAMPLED_FLOOR = 1e-8

# The weights of nodes are flattened until they leave this share of the runs in effect.
EFFECTIVE_SHARE = 0.2
# A variable's density is taken as constant in each of so many bins of its angle.
BINS = 256

# A residual of so many times the usual one is a spike. Without spikes 42 % of the fits of cusps and
# peaks are hopeful at 1,000 runs, and 2 to 10 % with them.
SPIKE = 8.0
HEAVIEST_SPIKE = 50.0  # The greatest weight of one
SPIKE_MEMORY = 30  # It is forgotten after so many times the runs.
# It falls as this power of the usual residual, and lags behind that by at most this factor. With
# no lag 27 % of the fits of cusps are hopeful, and 12 % with it.
SPIKE_PACE = 0.25
MOST_SPIKE_LAG = 10.0
# It does not lag if the usual residual falls faster than this power of the runs. If it always
# does, 12 % of the estimates at 1,000 runs are over ten times the error, in place of 6 %.
SMOOTH_RATE = 4.0
# One that keeps coming back has not fallen, unless the usual residual has leapt by this factor.
LEAP = 1e-3

# A fit with an error above this share of the deviation may have gone wild between the runs.
# Unchecked, one of a jump was off by 2.7 deviations, with an estimate of 0.23.
ROUGH = 1e-3
# Above this share, its error is also at least what its deviation exceeds that of the runs by.
POOR = 0.3
# A less simple fit wins only with at most this share of the error.
LEAD = 0.9
# Among fewer runs a kernel takes in the first probes too. Without them the 20 variables of the
# circuit have ten times the error at 50 runs.
SCARCE = 100
# From so many outputs on, an estimate counts as up to this factor nearer to those of the others.
# Without that the series of benchmarks/few_runs.py have 1.1 times the error at 30 runs.
POOLED_OUTPUTS, POOLING = 9, 1.5
# An error below this share of the values is rounding, and as good as any other such.
ROUNDING = 2e-14
# The linear fit takes the newest so many runs. With more, a search finds all that it would.
MOST_LINEAR_RUNS = 1024

# From so many runs on, a model may rest while it would be behind even if its error fell as this
# power of the runs, but only until those have grown by this factor.
REST_FROM = 3000
HOPEFUL_RATE = 4.0
LONGEST_REST = 4.0
# With the sparse model, 60 runs of 10,000 outputs take 20 s in place of 2.
MANY_OUTPUTS, FEW_RUNS = 2000, 300

# A costly model is dropped once it has been behind on every output in so many steps in a row: by
# the factor CLOSE, and among n runs by CLEAR_LOSS_RUNS / n too. A fit that can take no more runs is
# kept if it is within CLOSE of the best.
MOST_DEFEATS, CLOSE, CLEAR_LOSS_RUNS = 2, 2.0, 600
MOST_LATER_RUNS = 1024  # Of each further batch, to judge such a fit
# Each pattern of gaps costs a costly model's whole work, so it sits out among more of them.
MOST_COSTLY_CONTESTS = 32

# Fits are finished and judged once their errors are within so many tolerances.
SLACK = 2.0
# While the budget lasts, a run aims below its tolerance by this factor. Without it the worst of 40
# converged fits of cusps was off by 4.9 tolerances, and by 2.2 with it.
MARGIN = 1.3
# A kernel's error sits in corners and at ends, so it converges only this far below the tolerance.
# Without that 5 of 300 converged fits were off by 2 to 7 tolerances.
KERNEL_MARGIN = 4.0
# A confirmation takes a probe for so many runs, and at least so many.
SAMPLES_PER_PROBE = 10
FEWEST_PROBES = 40
# What looks constant may have a bump that no run has hit.
PROBES_OF_A_CONSTANT = 128
# The tails end a run if their error is beyond the tolerance and so many times that of the fit.
TAIL_DOMINANCE = 1000.0
# An error has stalled if three times the runs leave this share of it. From so many runs on, pairs
# of close points then look for noise. Up to so many units in the last place it is f's own rounding.
STALLED_SHARE = 0.85
FEWEST_SAMPLES_FOR_NOISE = 1000
ROUNDING_NOISE = 256
