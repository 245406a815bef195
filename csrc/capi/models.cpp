// Models from matrices and coefficients, in discrete and in continuous time.
#include "base/random.hpp"
#include "capi/system.hpp"
#include "model/continuous.hpp"
#include "model/realization.hpp"

namespace dissipa::capi {
namespace {

// Without leading zeros, but with at least one coefficient.
Vector read_polynomial(const double* coefficients, std::int32_t length, const char* argument) {
  if (length < 1 || length > kMaxLoopOrder + 1) {
    refuse(DISSIPA_ERROR_SIZE, "The %s has %d coefficients. Give from 1 to %td.", argument, length,
           kMaxLoopOrder + 1);
  }
  require_ok(check_array(coefficients, length), argument);
  const Eigen::Map<const Vector> all(coefficients, length);
  if (!all.allFinite()) {
    refuse(DISSIPA_ERROR_MODEL,
           "There is a NaN or an infinity in the %s. Give finite coefficients.", argument);
  }
  Index first = 0;
  while (first + 1 < length && all(first) == 0) ++first;
  return all.tail(length - first);
}

System read_ratio(const double* numerator, std::int32_t numerator_length, const double* denominator,
                  std::int32_t denominator_length) {
  std::vector<Ratio> entries(1);
  entries[0].numerator = read_polynomial(numerator, numerator_length, "numerator");
  entries[0].denominator = read_polynomial(denominator, denominator_length, "denominator");
  return checked(realize(entries, 1, 1));
}

System read_system(std::int32_t order, std::int32_t inputs, std::int32_t outputs, const double* a,
                   const double* b, const double* c, const double* d) {
  require_count(order, 0, kMaxLoopOrder, "order");
  require_count(inputs, 1, kMaxLoopChannels, "inputs");
  require_count(outputs, 1, kMaxLoopChannels, "outputs");
  System system;
  system.a = read_matrix(a, order, order, "a");
  system.b = read_matrix(b, order, inputs, "b");
  system.c = read_matrix(c, outputs, order, "c");
  system.d = read_matrix(d, outputs, inputs, "d");
  return system;
}

dissipa_system sampled(System continuous, double delay, double sample_time, std::int32_t method,
                       double prewarp) {
  static_assert(static_cast<int>(Sampling::kTustin) == DISSIPA_METHOD_TUSTIN &&
                static_cast<int>(Sampling::kHold) == DISSIPA_METHOD_HOLD &&
                static_cast<int>(Sampling::kForward) == DISSIPA_METHOD_EULER &&
                static_cast<int>(Sampling::kBackward) == DISSIPA_METHOD_BACKWARD);
  if (const auto failure = check(continuous, "the model")) refuse(*failure);
  require_sample_time(sample_time);
  if (!(delay >= 0)) refuse(DISSIPA_ERROR_MODEL, "The delay is %g. Give seconds from 0 up.", delay);
  if (method < DISSIPA_METHOD_TUSTIN || method > DISSIPA_METHOD_BACKWARD)
    refuse(DISSIPA_ERROR_MODEL, "The method is %d. Give one of the DISSIPA_METHOD_ values.",
           method);
  const double nyquist = 0.5 / sample_time;
  if (prewarp != 0 && !(method == DISSIPA_METHOD_TUSTIN && prewarp > 0 && prewarp < nyquist)) {
    refuse(DISSIPA_ERROR_MODEL,
           "The prewarp is %g Hz. Give 0, or with Tustin's method a frequency below %g Hz.",
           prewarp, nyquist);
  }
  DelayedSystem model;
  model.system = std::move(continuous);
  model.delays.push_back(delay);
  dissipa_system made = model_of(
      checked(discretized(model, sample_time, static_cast<Sampling>(method), 2 * kPi * prewarp)));
  made.sample_time = sample_time;
  return made;
}

// gain / (s + rate)
System lag(double gain, double rate) {
  return unpacked((Matrix(2, 2) << -rate, 1, gain, 0).finished(), 1);
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_ss(int32_t order, int32_t inputs, int32_t outputs, const double* a,
                          const double* b, const double* c, const double* d,
                          dissipa_system** model) {
  return created(model, "model",
                 [&] { return model_of(read_system(order, inputs, outputs, a, b, c, d)); });
}

dissipa_status dissipa_tf(const double* numerator, int32_t numerator_length,
                          const double* denominator, int32_t denominator_length,
                          dissipa_system** model) {
  return created(model, "model", [&] {
    return model_of(read_ratio(numerator, numerator_length, denominator, denominator_length));
  });
}

dissipa_status dissipa_continuous_ss(int32_t order, int32_t inputs, int32_t outputs,
                                     const double* a, const double* b, const double* c,
                                     const double* d, double delay, double sample_time,
                                     int32_t method, double prewarp, dissipa_system** model) {
  return created(model, "model", [&] {
    return sampled(read_system(order, inputs, outputs, a, b, c, d), delay, sample_time, method,
                   prewarp);
  });
}

dissipa_status dissipa_continuous_tf(const double* numerator, int32_t numerator_length,
                                     const double* denominator, int32_t denominator_length,
                                     double delay, double sample_time, int32_t method,
                                     double prewarp, dissipa_system** model) {
  return created(model, "model", [&] {
    return sampled(read_ratio(numerator, numerator_length, denominator, denominator_length), delay,
                   sample_time, method, prewarp);
  });
}

dissipa_status dissipa_pid(double kp, double ki, double kd, double filter_time, double sample_time,
                           dissipa_system** model) {
  return created(model, "model", [&] {
    if (!(filter_time >= 0 && filter_time < kInfinity) || (kd != 0 && filter_time == 0)) {
      refuse(DISSIPA_ERROR_MODEL,
             "The filter_time is %g. Give a derivative a positive one, such as a tenth of kd / kp.",
             filter_time);
    }
    const double steep = kd != 0 ? kd / filter_time : 0;
    System pid = static_gain(Matrix::Constant(1, 1, kp + steep));
    if (ki != 0) pid = in_parallel(pid, lag(ki, 0));
    if (kd != 0) pid = in_parallel(pid, lag(-steep / filter_time, 1 / filter_time));
    return sampled(std::move(pid), 0, sample_time, DISSIPA_METHOD_TUSTIN, 0);
  });
}
