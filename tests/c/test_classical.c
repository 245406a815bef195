/* Models, margins, curves, bands and design, against formulas. The loop is L = 0.5 / (z - 1), so
 * S = (z - 1) / (z - 0.5) and T = 0.5 / (z - 0.5). */
#include "support.h"

#define PI 3.14159265358979323846
#define MODEL_ERROR(words, call) \
  CHECK((call) == DISSIPA_ERROR_MODEL && strstr(dissipa_last_error(), words) != NULL)

static const double kOne = 1, kZero = 0, kMinusOne = -1;
static dissipa_system *plant, *controller, *s, *t;

static double figure(const dissipa_result* result, int32_t which) {
  double value = 0;
  OK(dissipa_result_figure(result, which, &value, NULL, NULL, NULL));
  return value;
}

/* The magnitude and the phase. */
static void response(const dissipa_system* system, double frequency, double* polar) {
  dissipa_result* result = NULL;
  OK(dissipa_frequency_response(system, 0, 0, &frequency, 1, 0.95, &result));
  OK(dissipa_result_curve(result, polar, NULL, NULL, 2, NULL));
  dissipa_result_free(result);
}

static void test_margins(void) {
  const double crossover = 2 * asin(0.25);
  dissipa_result* result = NULL;
  double frequency = 0;
  OK(dissipa_margins(plant, controller, 0, 0.95, &result));
  CHECK(close_to(figure(result, DISSIPA_FIGURE_GAIN_MARGIN), 4, 1e-6));
  CHECK(close_to(figure(result, DISSIPA_FIGURE_CROSSOVER), crossover, 1e-6));
  CHECK(close_to(figure(result, DISSIPA_FIGURE_PHASE_MARGIN), 90 - 90 * crossover / PI, 1e-6));
  CHECK(close_to(figure(result, DISSIPA_FIGURE_DELAY_MARGIN), PI / 2 / crossover - 0.5, 1e-6));
  OK(dissipa_result_frequency(result, &frequency));
  MODEL_ERROR("no figure",
              dissipa_result_figure(result, DISSIPA_FIGURE_OVERSHOOT, NULL, NULL, NULL, NULL));
  CHECK(close_to(frequency, PI, 1e-3) && close_to(figure_of(result).value, 4.0 / 3, 1e-8));
  CHECK(dissipa_margins(plant, controller, 1, 0.95, &result) == DISSIPA_ERROR_SIZE && !result);
  for (int32_t loop = DISSIPA_LOOPS_INDEPENDENT; loop <= 0; ++loop) {
    OK(dissipa_disk_margin(plant, controller, loop == 0, loop, 0.95, &result));
    CHECK(close_to(figure_of(result).value, 1.2, 1e-8));
  }
}

static void test_curves_and_bands(void) {
  const double horizons[] = {1, 2, INFINITY}, edge = acos(0.75);
  double values[8], low[8];
  int64_t count = 0;
  dissipa_result* result = NULL;
  OK(dissipa_gain_curve(t, horizons, 3, 0.95, &result));
  CHECK(dissipa_result_curve(result, values, NULL, NULL, 2, &count) == DISSIPA_ERROR_BUFFER);
  OK(dissipa_result_curve(result, values, low, NULL, 8, &count));
  CHECK(count == 3 && values[0] == 0 && close_to(values[1], 0.5, 1e-9) && low[1] == values[1]);
  CHECK(close_to(figure_of(result).value, 1, 1e-8));

  OK(dissipa_step_response(t, 0, 0, 8, 0.95, &result));
  OK(dissipa_result_curve(result, values, NULL, NULL, 8, &count));
  CHECK(count == 8 && close_to(values[3], 0.875, 1e-12));
  CHECK(figure(result, DISSIPA_FIGURE_RISE_TIME) == 3);
  CHECK(figure(result, DISSIPA_FIGURE_SETTLING_TIME) == 6);
  CHECK(close_to(figure_of(result).value, 1, 1e-9));

  OK(dissipa_violating_bands(s, &kOne, &kZero, &kMinusOne, 0.95, &result));
  OK(dissipa_result_curve(result, values, NULL, NULL, 8, &count));
  CHECK(count == 2 && close_to(values[0], edge, 1e-6) && close_to(values[1], PI, 1e-6));
  CHECK(figure_of(result).holds == DISSIPA_NO);
  OK(dissipa_l2_gain_in_band(s, 0, edge, 0.95, &result));
  CHECK(close_to(figure_of(result).value, 1, 1e-6));
  OK(dissipa_check_dissipativity_in_band(s, &kOne, &kZero, &kMinusOne, 0, edge / 2, 0.95, &result));
  CHECK(figure_of(result).holds == DISSIPA_YES);
  OK(dissipa_passivity_index_in_band(t, DISSIPA_INDEX_INPUT, 0, PI / 2, 0.95, &result));
  CHECK(close_to(figure_of(result).value, -0.2, 1e-6));
  CHECK(dissipa_l2_gain_in_band(s, 2, NAN, 0.95, &result) == DISSIPA_ERROR_MODEL);
}

static void test_continuous_models(void) {
  const double dt = 0.1, frequency = 0.7, w = 2 / dt * tan(frequency / 2), lag[] = {2, 1};
  const double share = 1 / (1 + w * w * 0.2 * 0.2);
  const double real = 3 + 0.5 * w * w * 0.2 * share, imaginary = -2 / w + 0.5 * w * share;
  double polar[2], a[9], d = 1;
  dissipa_system *pid = NULL, *held = NULL, *both = NULL;
  OK(dissipa_pid(3, 2, 0.5, 0.2, dt, &pid));
  response(pid, frequency, polar);
  CHECK(close_to(polar[0], hypot(real, imaginary), 1e-9));
  CHECK(close_to(polar[1], atan2(imaginary, real), 1e-9));

  OK(dissipa_continuous_tf(&kOne, 1, lag, 2, 0, dt, DISSIPA_METHOD_HOLD, 0, &held));
  OK(dissipa_system_matrices(held, a, 1, NULL, 0, NULL, 0, &d, 1));
  CHECK(close_to(a[0], exp(-dt / 2), 1e-12) && d == 0);
  OK(dissipa_series(pid, held, &both));
  CHECK(dissipa_system_matrices(both, a, 8, NULL, 0, NULL, 0, NULL, 0) == DISSIPA_ERROR_BUFFER);
  response(both, frequency, polar);
  const double pole = exp(-dt / 2),
               size = (1 - pole) / hypot(cos(frequency) - pole, sin(frequency));
  CHECK(close_to(polar[0], size * hypot(real, imaginary), 1e-9));
  dissipa_system_free(both);
  dissipa_system_free(held);
  dissipa_system_free(pid);

  OK(dissipa_continuous_ss(0, 1, 1, NULL, NULL, NULL, &kOne, 3 * dt, dt, DISSIPA_METHOD_HOLD, 0,
                           &held));
  response(held, frequency, polar);
  CHECK(close_to(polar[1], -3 * frequency, 1e-9));
  dissipa_system_free(held);
  MODEL_ERROR("filter_time", dissipa_pid(1, 1, 1, 0, dt, &pid));
  MODEL_ERROR("sample time", dissipa_pid(1, 1, 0, 0, 0, &pid));
  MODEL_ERROR("delay", dissipa_continuous_tf(&kOne, 1, lag, 2, NAN, dt, 0, 0, &held));
  MODEL_ERROR("prewarp", dissipa_continuous_tf(&kOne, 1, lag, 2, 0, dt, 0, 5, &held));
}

static void test_plants_and_signals(void) {
  enum { kSamples = 200 };
  const int64_t samples = kSamples;
  double u[kSamples], y[kSamples], state = 0, a = 0, b = 0, c = 0, d = 0, offset = 0, mean = 0;
  int64_t exact = 0, noisy = 0, count = -1;
  OK(dissipa_samples_needed(1, 1, 1, &exact, &noisy));
  CHECK(exact > 2 && exact < noisy && exact < kSamples);
  CHECK(dissipa_excitation(DISSIPA_SIGNAL_PRBS, samples, 2, 0, PI, 1, u, samples) ==
        DISSIPA_ERROR_BUFFER);
  OK(dissipa_excitation(DISSIPA_SIGNAL_PRBS, samples, 1, 0, PI, 1, u, samples));
  for (int k = 0; k < kSamples; ++k) {
    CHECK(fabs(u[k]) == 1);
    y[k] = 7 + state + u[k];
    state = 0.5 * state + u[k];
    mean += y[k] / kSamples;
  }
  dissipa_system* found = NULL;
  OK(dissipa_plant_from_arrays(1, 1, 1, &samples, u, y, NULL, &found));
  OK(dissipa_system_matrices(found, &a, 1, &b, 1, &c, 1, &d, 1));
  CHECK(close_to(a, 0.5, 1e-9) && close_to(b * c, 1, 1e-9) && close_to(d, 1, 1e-9));
  OK(dissipa_plant_diagnostic(found, DISSIPA_DIAGNOSTIC_OUTPUT_OFFSET, &offset, 1, &count));
  CHECK(count == 1 && close_to(offset, mean, 1e-9));
  OK(dissipa_plant_diagnostic(found, DISSIPA_DIAGNOSTIC_OUTLIERS, NULL, 0, &count));
  CHECK(count == 0);
  MODEL_ERROR("diagnostic", dissipa_plant_diagnostic(found, 99, NULL, 0, &count));
  dissipa_system_free(found);
}

typedef struct {
  int calls, stop_at;
  double share;
} Watcher;

static int32_t watch(void* state, double share, const char* stage) {
  Watcher* watcher = state;
  CHECK(share >= watcher->share && share <= 1 && stage[0] != '\0');
  CHECK(gain_of(t, 2).value > 0); /* The library may be called from here. */
  watcher->share = share;
  return ++watcher->calls == watcher->stop_at;
}

static void test_tuning_and_progress(void) {
  const dissipa_tuning_settings settings = {.size = sizeof settings, .max_sensitivity = 1.6};
  const dissipa_system* plants[] = {plant};
  dissipa_system *tuned = NULL, *rebuilt = NULL;
  Watcher watcher = {0, 2, 0};
  dissipa_set_progress(watch, &watcher);
  CHECK(dissipa_tune(plants, 1, DISSIPA_STRUCTURE_PI, NULL, NULL, NULL, NULL, &settings, &tuned) ==
        DISSIPA_ERROR_CANCELLED);
  CHECK(tuned == NULL && watcher.calls == 2 && strstr(dissipa_last_error(), "cancel") != NULL);
  watcher = (Watcher){0, -1, 0};
  OK(dissipa_tune(plants, 1, DISSIPA_STRUCTURE_PI, NULL, NULL, NULL, NULL, &settings, &tuned));
  CHECK(watcher.share > 0.5);
  dissipa_set_progress(NULL, NULL);

  double kp = 0, ki = 0, peak = 0;
  OK(dissipa_pid_gains(tuned, 0, 0, 0.1, &kp, &ki, NULL, NULL));
  for (int k = 1; k <= 2000;
       ++k) { /* 1 / (z - 1) is -(1 + j cot) / 2, and K is kp - j ki dt cot / 2. */
    const double cot = 1 / tan(PI * k / 4000), part = ki * 0.1 * cot / 2;
    peak = fmax(peak, 1 / hypot(1 - (kp + part * cot) / 2, (part - kp * cot) / 2));
  }
  CHECK(ki > 0 && peak > 1.55 && peak < 1.6001);
  MODEL_ERROR("no tuned", dissipa_pid_gains(controller, 0, 0, 1, &kp, NULL, NULL, NULL));
  MODEL_ERROR("PI or a PID", dissipa_tune(plants, 1, DISSIPA_STRUCTURE_FREE, NULL, NULL, NULL, NULL,
                                          &settings, &rebuilt));
  dissipa_system_free(tuned);
}

int main(void) {
  dissipa_system* unit = NULL;
  plant = first_order(0, 1, -1);
  OK(dissipa_pid(0.5, 0, 0, 0, 1, &controller));
  OK(dissipa_pid(1, 0, 0, 0, 1, &unit));
  OK(dissipa_mixed_sensitivity(plant, controller, NULL, NULL, NULL, &s));
  OK(dissipa_mixed_sensitivity(plant, controller, NULL, NULL, unit, &t));
  test_margins();
  test_curves_and_bands();
  test_continuous_models();
  test_plants_and_signals();
  test_tuning_and_progress();
  dissipa_system* const all[] = {plant, controller, unit, s, t};
  for (int k = 0; k < 5; ++k) dissipa_system_free(all[k]);
  return 0;
}
