"""The thresholds that several stages share, with what set each.

A misfit is a share of the left side's mean square, and a size one of its RMS.
"""

# Definitions and conventions.

#: The smallest size of a term that matters, and the largest of one that could be overlooked.
MATTERS, LARGEST = 0.02, 0.5
#: The same for a change of the wavenumber or the field, since an equation holds its square.
MINOR = MATTERS / 2
#: An effect below this size is put down to the measurement, and gets no warning.
FAINTEST = 0.002
#: An equation that leaves more than this misfit beyond the noise is not even approximate.
HOPELESS = 0.05
#: The level of a test that must seldom raise a false alarm.
FALSE_ALARM = 1e-3
#: Standard errors that show a quantity to differ from zero.
SURE = 3.0
#: The fewest times in a trace, and the fewest nodes along an axis that can carry a taper.
FEWEST_TIMES, FEWEST_NODES = 16, 10
#: The fewest receivers. Two fit any wavenumber.
FEWEST_RECEIVERS = 3
#: The probability from which a law is identified, and that the listed alternatives add up to.
CERTAIN = 0.95
#: Nodes at each edge of a grid, where filters and stencils are poor.
EDGE_NODES = 2
#: How often a fit is repeated under the weights that the last one gives.
REWEIGHTINGS = 3
#: The log odds against the best law at which another no longer counts, and how many of each length
#: a beam search extends.
OCCAM_WINDOW, BEAM_WIDTH = 9.0, 8
#: Added to the diagonal of a matrix of order 1, so that one of low rank can be solved.
RIDGE = 1e-12
#: The share of a size that round-off may feign: in single precision, or at a double root.
ROUND_OFF = 1e-6
#: A coordinate that is off by this share of its span or its step was only rounded.
FLAT = 1e-3
#: The share of a spectrum's cells that is taken to hold only noise. Its quantile is a rough floor.
QUIET = 0.25
#: The relative step of a numerical derivative.
NUDGE = 1e-6

# Calibrated on the tuning problems. `benchmarks/calibrate.py` reproduces each.

#: The power to which the pool of the two quasi-posteriors is raised (Grünwald 2012).
LEARNING_RATE = 0.9
#: The weight of the laws that nobody offered, over that of the first law's known rivals.
UNLISTED = 0.7
#: Exact waves count as much as the term matrix if their intervals are this many times as wide.
WAVES_WEIGHT = 3.0
#: The chance that a law of the exact waves holds where every equation of the term matrix fails: if
#: it fits within their errors, and if it does not.
OVERRULES_IF_CLEAN, OVERRULES_IF_NOT = 0.6, 0.3
#: The prior density, in the log of its size, of a term that exact waves do not show.
HIDDEN_DENSITY = 0.1
#: The prior odds on a nonlinear effect.
NONLINEAR_ODDS = 0.05
#: The degrees of freedom of the errors that a model leaves out.
FREEDOM = 12
#: The misfit at which an equation is as likely to hold as not: along the columns, and beside them.
TOLERATED, EXCUSED = 2.4e-3, 0.01
#: The size of a nonlinear term that a network feigns by flattening the peaks.
PRODUCT_ERROR = 0.01

# How far the model of the errors may be off.

#: A residual up to this multiple of the measured noise may be noise. For the true equation on
#: complete grids, nine tuning problems in ten stay below it.
NOISE_MARGIN = 1.3
#: The share of the correction for noise in the columns that may be wrong, and the share of a real
#: residual's amplitude that may mimic a term. With both, 96% of the intervals of true equations on
#: complete grids held the truth in the tuning problems.
CORRECTION_ERROR, MIMICRY = 0.02, 0.1
#: The relative bias of a product's coefficient under noise. In five precise tuning problems it was
#: 0.6% to 2%, and 9% in one with irregular receivers.
PRODUCT_BIAS = 0.02
#: The misfit that a term must remove. Clean simulations by others leave up to this much.
LEAST_GAIN = 2e-6
#: The same after interpolation, which imitated terms that removed up to a third of this. The
#: network's lattice leaves as much in the Marmousi model.
INTERPOLATED_GAIN = 3e-5
#: No misfit above this is put down to the grid of a simulation. A convention.
MOST_TRUNCATION = 2e-3
#: Data is taken for a simulation if its noise is smaller than this size: by the spectrum, where it
#: is beyond any instrument, and by the network, whose own error on clean data is below the second.
NOISE_FREE, NOISE_FREE_FIT = 1e-3, 5e-3

# Doubts that lie in no likelihood. These are beliefs in round numbers, or set by trial.

#: The probability of no law where a test that would show it could not be made.
UNTESTED = 0.3
#: Exact waves cannot be trusted on a tapered record if they take this share of it to cross.
BRIEF = 0.25
#: The log odds that another field passes for exact waves, and what each spare receiver takes off.
UNCHECKED, PER_SPARE = 1.5, 2.5

# Sources that act. Each is set well below what true sources showed in the tuning problems, and
# above what decoys did.

#: The work that they do, over the waves' greatest energy.
SOURCE_WORK = 0.5
#: A source's correlation with the motion that it drives, its size at its centre, and its RMS there
#: over the residual's at a typical place.
SOURCE_ALIGNMENT, SOURCE_SIZE, SOURCE_CONTRAST = 0.3, 0.4, 5.0
#: The most that its mask may span: in wavelengths, and as a share of the record.
SOURCE_WIDTH, SOURCE_VOLUME = 2.0, 0.35
#: The share of what restoring adds to clipped samples that is taken to be wrong. On a shot clipped
#: at 35% of its peak the error was 7%.
RESTORED = 0.05

# Maps of the speed. These are conventions.

#: A place is blank if the waves' energy there is below this share of the median, or if its interval
#: reaches farther than the second share of the speed.
MAP_REACHED, MAP_WIDEST = 0.02, 0.25
#: The resolution is the width over which noise leaves this share of the speed unsure.
MAP_DETAIL = 0.01
#: A map is suggested if it removes this share of the best uniform equation's real residual.
MAP_EXPLAINS = 0.7

# The search. Set on the public simulations and the decoys.

#: The share of a misfit at the level of the noise that is still held against an equation.
UNSURE = 0.03
#: Waves all go one way if their slopes leave less than this share of u_t.
ONE_WAY = 0.05

# Records and sampling. These are conventions.

#: A record disagrees beyond this many standard errors, and as many times the records' scatter,
#: unless the difference is smaller than the second size.
APART, NEGLIGIBLE = 4.0, 0.005
#: It also does if its misfit beyond the noise exceeds the first, and the second times the usual.
POOR, POORER = 0.02, 5.0
#: Shares of the power near the Nyquist limit: worth a warning, and enough to forbid trust.
NEAR_NYQUIST, ALIASED = 0.03, 0.15
