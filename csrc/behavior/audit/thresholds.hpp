// The thresholds by which the audit decides.
#pragma once

#include "base/limits.hpp"

namespace dissipa::audit {

// A witness contradicts a plant where their difference exceeds both of these together. Chance
// reaches four deviations once in 16,000 tries, and a path has about fifty independent lines.
constexpr double kBeyondChance = 4;
// Of the plant's response. A witness has a bias of its own, and less decides no specification.
constexpr double kNegligible = 0.05;
// A contradicted band goes on for as long as the difference has this many deviations.
constexpr double kBandEdge = 2;
// An output's errors come from all its inputs, so a weak path counts as this share of the
// strongest.
constexpr double kCrosstalk = 0.2;

// The noise at frequencies with fewer radians than this in the record is seen too seldom to know
// its size, and a drift makes it grow there. Deviations are widened towards them.
constexpr double kFewRadians = 30;

// A fit is more precise than a witness by a factor of ten or so, as it has fewer parameters. One
// that claims this share of the witness's deviation has lost its covariance.
constexpr double kImpossiblePrecision = 1e-4;

// A mode that decays by less than this many time constants within the record could as well be an
// integrator, a drift or an offset.
constexpr double kUnresolvedDecay = 0.5;

// A jump of an input is this many times its usual move, which noise is not,
constexpr double kJumpOverNoise = 6;
// and this share of its range, which a converter's step is not.
constexpr double kJumpOverRange = 0.05;
// The input then stays beyond half of it for this many samples, as it does not after a spike.
constexpr Index kJumpStays = 4;

// Under feedback, noise passes for a feedthrough. One that leaves less than this share of the
// output's unpredictable variance unexplained is taken as real.
constexpr double kLeftByFeedthrough = 0.25;
// An input that the outputs and the past leave less than this share of, in RMS, is computed.
constexpr double kComputed = 0.05;
// Its own past leaves less than the first share of a sweep, and more than the second of white
// noise.
constexpr double kForetold = 1e-3, kWhite = 0.95;
// A controller with a pole this near to 1 has an integrator.
constexpr double kNearIntegrator = 0.02;
// A summary does not show that an input is held, and a slow plant's inverse must not pass for one.
constexpr double kOnIntegrator = 0.003;
// The record shows the controller where less than this share of the input's power comes from
// outside the loop. A fit's bias there is nearly the whole distance to minus the controller's
// inverse.
constexpr double kFromOutside = 0.01;
// A band is excited all the same if the witness confirms the plant there to within this share.
constexpr double kConfirmed = 0.25;
// In rad/sample. The short window that shows this cannot tell a narrower band from those beside it.
constexpr double kNarrowestBand = 0.1;

// An actuator clips if this share of the plant's answer is lost beyond some command. The plant was
// fitted to the clipped record, so it has taken up much of the loss already,
constexpr double kClippedShare = 0.25;
// and that improves the fit by this much, as a chi-square. The best of 36 pairs of limits gets to
// 30 on real rigs that do not clip.
constexpr double kClippingEvidence = 60;
// The limits are found only roughly, so small signals are taken to meet at least this much more
// gain.
constexpr double kLeastClippedGain = 0.5;

// Noise alone lifts the highest of n lines to log n times their mean, and by this much more once in
// 20,000 records.
constexpr double kRarePeak = 10;
// A peak in the errors is a resonance, and no hum, if the inputs' moves explain this share of it
// that a steady tone cannot.
constexpr double kDrivenShare = 0.25;

// A measured line that exceeds both its neighbours this many times may lie on the flank of a peak
// of any height.
constexpr double kLoneLine = 2;

}  // namespace dissipa::audit
