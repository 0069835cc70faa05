"""Every threshold that a verdict rests on, with what set it.

"Tuning problems" are the random problems of seeds below 1000. `benchmarks/trust.py` measures the
result on others. A misfit is a share of the left side's mean square, and a size one of its RMS.
"""

# What the verdicts mean. These are definitions, and were not fitted.

#: The smallest size of a term that matters, and the largest of one that could be overlooked.
MATTERS, LARGEST = 0.02, 0.5
#: An equation that leaves more than this misfit beyond the noise is not even approximate.
HOPELESS = 0.05

# The levels of the tests. The first three are conventions.

#: The chance that any one of a matrix's idle terms is established.
FALSE_TERM = 1e-3
#: Standard errors that exclude a rival, or show a residual to be more than noise.
SURE = 3.0
#: Standard errors by which one estimator's field predicts clearly better than the other's.
CLEARLY = 2.0
#: The most that the weighted Bayes factors of all effects left out may add up to. Among 672 tuning
#: problems, 2 of 82 identified equations were wrong at this level, 6 of 91 at 0.2 and 10 of 114 at
#: 0.6. Below it the same two stayed.
DOUBT = 0.12
#: The weight of an effect that is nonlinear, of very high order or outside the library. At 0.25 the
#: same two were wrong, and three fewer were right.
RARE = 0.1
#: No effect's interval may reach this size, however rare it is. A convention.
UNBOUNDED = 0.15
#: The odds on each effect, before the data is seen. A tuning problem has one or two of a dozen.
PRIOR_ODDS = 0.1
#: A rival that leaves this many times as much is excluded untested. Without that, 11 more of 137
#: determined tuning problems were ambiguous before any bound counted, and no fewer were wrong.
FAR_WORSE = 2.0

# How far the model of the errors may be off.

#: A residual up to this multiple of the measured noise may be noise. For the true equation on
#: complete grids, nine tuning problems in ten stay below it.
NOISE_MARGIN = 1.3
#: The share of the correction for noise in the columns that may be wrong, and the share of a real
#: residual's amplitude that may mimic a term. With both, 96% of the intervals of true equations on
#: complete grids held the truth in the tuning problems.
CORRECTION_ERROR, MIMICRY = 0.02, 0.1
#: The factor on the spectrum's final intervals. Without it 92% of 117 held the truth in identified
#: tuning problems, and they were 1.6 RMS errors wide where 2 is right.
WIDENING = 1.2
#: The RMS score of idle products on ambient noise, whose response to noise is not quite linear.
PRODUCT_SCATTER = 1.25
#: The relative bias of a product's coefficient under noise. In five precise tuning problems it was
#: 0.6% to 2%, and 9% in one with irregular receivers.
PRODUCT_BIAS = 0.02
#: The misfit that a term must remove. Clean simulations by others leave up to this much.
LEAST_GAIN = 2e-6
#: The same after interpolation, which imitated terms that removed up to a third of this. The
#: network's lattice leaves as much in the Marmousi model.
INTERPOLATED_GAIN = 3e-5
#: In data without noise, a misfit below this is put down to the simulation that made it. Set on
#: the public simulations.
SIMULATED = 2e-5
#: No misfit above this is put down to the grid of a simulation. A convention.
MOST_TRUNCATION = 2e-3
#: Data is taken for a simulation if its noise is smaller than this size: by the spectrum, where it
#: is beyond any instrument, and by the network, whose own error on clean data is below the second.
NOISE_FREE, NOISE_FREE_FIT = 1e-3, 5e-3

# The simulation check.

#: It is sound for a linear equation over up to this many cycles of the highest frequency. Errors at
#: the edges build up: over longer tuning records, true equations missed by up to 190%.
SOUND_CYCLES = 25
#: It contradicts an equation by missing this share of the samples' RMS, and this multiple of the
#: noise. Where it was sound, no true equation of the tuning problems missed by more than 29%.
MISSED, MISSED_NOISES = 0.4, 3.0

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

# Choosing between the two left sides. Set on the public simulations and the decoys.

#: One more term must cut the misfit by this factor; misfits below the second all count as exact.
PARSIMONY, EXACT = 4.0, 3e-4
#: The share of a misfit at the level of the noise that is still held against an equation.
UNSURE = 0.03
#: Waves all go one way if their slopes leave less than the first of u_t, and mostly at the second.
ONE_WAY, MOSTLY_ONE_WAY = 0.05, 0.5

# Records and sampling. These are conventions.

#: A record disagrees beyond this many standard errors, and as many times the records' scatter,
#: unless the difference is smaller than the second size.
APART, NEGLIGIBLE = 4.0, 0.005
#: It also does if its misfit beyond the noise exceeds the first, and the second times the usual.
POOR, POORER = 0.02, 5.0
#: Shares of the power near the Nyquist limit: worth a warning, and enough to forbid trust.
NEAR_NYQUIST, ALIASED = 0.03, 0.15
