"""The settings of the default method, each with its reason. docs/method.md describes the method.

These are the numbers that change what is found. Those that only set the precision or the cost of
a calculation stand beside it.
"""

# ---- What a cycle is expected to look like, before the data are seen ----

# Every octave between these numbers of cycles in the record is equally likely to hold a cycle.
# Fewer can hardly be told from a trend. Beyond, each octave gets less, so that long periods do not
# pay for fine sampling; short ones are found by their many repeats anyway.
FEW_CYCLES, MANY_CYCLES = 3.0, 100.0
# The share of a cycle's variance that drifts, and the prior weight of each. Half of all cycles are
# steady. Age errors of less than a period leave a steady part beside the drift.
DRIFTING_SHARES = {0.0: 0.5, 1.0: 0.36, 0.5: 0.1, 0.1: 0.03, 0.01: 0.008, 0.001: 0.002}
# The narrowest peak of a drift, in cells, below which it differs too little from a line to matter.
NARROWEST = 1.2
# The widest, over its frequency: it keeps its beat for about four periods. Anything wider cannot
# be told from a bend in the background.
WIDEST = 0.25
# A peak's tails fall as the offset to twice this power, between these widths in cells. A narrow one
# has nearly those of a random walk in phase (1), or the background would bend to take them. A wide
# one has lighter tails, or two narrow ones would fit it better.
STEEPNESS, STEEPNESS_WIDTHS = (1.4, 2.5), (3.0, 6.0)
# The prior deviation of a cycle's log power in a core: anything within a factor of ten.
LOG_POWER_SPREAD = 2.0
# Records hold a few cycles. This sets the price of two lines against one wandering cycle.
EXPECTED_CYCLES = 2.0
# The orbit's lines come in close groups, which look much like one narrow peak. But the lines that
# fit a true peak lie up to two cells apart. So a line gains up to these log odds, about its price,
# if it stands out: half at this many times the level, and all or none by its distance in cells.
MULTIPLET_ODDS, MULTIPLET_POWER, MULTIPLET_GAPS = 10.0, 20.0, (2.0, 2.7)
# That distance is to the nearest line with at least its power over this; weaker ones are sidebands.
PEER = 3.0
# A peak may cover the lines within this many widths of its centre, where it is still high.
COVER = 1.3
# A line that it does not cover keeps its own flanks, as far as these cells. They may be raised too,
# at about the log odds of a line on a peak.
FLANK_CELLS, FLANK_ODDS = 6.0, -3.0
# The w·T values of a Gaussian peak fix its centroid to a variance of w/(17·T). A peak with tails,
# whose width is also fitted, has about this in place of 17.
CENTROID = 4.0

# ---- The background ----

# Priors on log A, a, u₀, log b, log(k/b) and log W of `spectrum.continuum`. The levels are all but
# free. The shape is held loosely to red noise, as a record has too few long periods to fix it.
CONTINUUM_DEVIATIONS = (30.0, 0.3, 2.5, 0.3, 0.45, 30.0)
# Those priors have Student's tails from this χ² on, and so give way where the data insist: for
# the levels and the bend, for the three that depart from red noise, and for the spline.
CONTINUUM_TAILS = (1e6, 5.0, 40.0)
# In log frequency. This is more than `WIDEST`, so the spline cannot take the shape of a cycle.
KNOT_SPACING = 0.4
# The spline's deviation from knot to knot, and over a factor of e in frequency.
SPLINE_ROUGH, SPLINE_SMOOTH = 0.08, 0.12
# However many values it rests on, a real background is not trusted closer than this share.
MISFIT = 0.12
# That share grows where the continuum bends more sharply than this, in slope for each factor of e
# (red noise reaches 1): a fit rounds off a corner, and what it leaves looks like a cycle.
GENTLE_BEND = 1.5
# It grows to this, which also holds on another cycle's flank.
GREATEST_MISFIT = 0.3
# Uneven ages blur a running mean's notches. Before the first, the fit is then up to half too low.
BLURRED_MISFIT = 0.4
# In a short record, the peaks that the model takes for cycles lower the level for each other. That
# adds a misfit of this over the number of samples: with less, 120 random ages give too many cycles.
SAMPLES_SELECTED = 14.0
# The cores' coherence is measured within this share of a frequency either way, but over these
# numbers of cells. A narrower window leaves it too uncertain; across a wider one it changes.
COHERENCE_REACH, COHERENCE_CELLS = 0.6, (20, 60)
# A marginal peak holds about so many values' worth of power, which that measure leaves out.
PEAK_VALUES = 10.0

# ---- The test ----

# Cores are weighted for a typical cycle: this amplitude in a core of unit variance, and at most
# this signal-to-noise ratio in the third longest. So no exceptional core silences the others.
TYPICAL_AMPLITUDE, TYPICAL_RATIO = 0.5, 6.0
# A peak that noise is expected to give this often is as likely a cycle as not. So far as it is
# not, it counts as noise for the others.
EVEN_ODDS = 0.07
# A peak is tried if a quick guess says that noise gives fewer than so many like it.
PROMISING = 10.0
# A peak that noise is expected to give more often than this leaves the model. Its p-value is then
# above any alpha that can be asked for.
HOPELESS = 1.0
# So does a wandering one this much weaker than the strongest cycle. Only a computed series shows
# any, and there they are the ripple of its rounding and interpolation.
DYNAMIC_RANGE = 300.0
# Where cycles must be chosen, those that noise gives less often than this rank by amplitude, as
# their p-values say more about the background than about them.
CLEAR = 0.01
