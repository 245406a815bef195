/* What can be said about a record, and what it shows without a model. The records are simulated. */
#include "support.h"

enum { kSamples = 600, kRoom = kSamples / 2 + 1 };

static const int64_t samples = kSamples;
static double u[kSamples], y[kSamples], reference[kSamples];
static double frequencies[kRoom], values[2 * kRoom], deviations[kRoom];

/* Of (z + 0.5) / (z - 0.5), from rest. */
static void respond(void) {
  double state = 0;
  for (int t = 0; t < kSamples; ++t) {
    y[t] = state + u[t];
    state = 0.5 * state + u[t];
  }
}

static dissipa_status measure(int32_t references, int32_t rest, int64_t room, int64_t* lines) {
  return dissipa_measured_response(1, 1, references, 1, &samples, u, y, reference, rest, room,
                                   frequencies, values, deviations, lines);
}

static void check_response(int32_t references, int32_t rest) {
  int64_t lines = 0;
  OK(measure(references, rest, kRoom, &lines));
  CHECK(lines > kRoom / 2 && lines <= kRoom);
  for (int64_t k = 0; k < lines; ++k) {
    const double below = 1.25 - cos(frequencies[k]);
    CHECK(fabs(values[2 * k] - 0.75 / below) < 1e-3);
    CHECK(fabs(values[2 * k + 1] + sin(frequencies[k]) / below) < 1e-3);
    CHECK(deviations[k] >= 0 && deviations[k] < 1e-3);
  }
}

static void test_plant(void) {
  const dissipa_plant_settings settings = {.size = sizeof settings, .rest = -1, .stable = 1};
  dissipa_system* plant = NULL;
  OK(dissipa_plant_with_reference(1, 1, 1, 1, &samples, u, y, reference, &settings, &plant));
  int64_t dead_time = -1;
  CHECK(dissipa_plant_dead_time(plant, &dead_time, 0) == DISSIPA_ERROR_BUFFER);
  OK(dissipa_plant_dead_time(plant, &dead_time, 1));
  CHECK(dead_time == 0);

  dissipa_system* loop = paper_loop(plant);
  dissipa_result* result = NULL;
  OK(dissipa_l2_gain(loop, 37, 0.95, &result));
  CHECK(strcmp(dissipa_result_assumptions(result), dissipa_system_assumptions(plant)) == 0);
  CHECK(close_to(figure_of(result).value, PAPER_GAIN, 1e-8));
  CHECK(dissipa_plant_dead_time(loop, &dead_time, 1) == DISSIPA_ERROR_MODEL);
  CHECK(dissipa_system_assumptions(NULL)[0] == '\0' && dissipa_result_assumptions(NULL)[0] == '\0');
  dissipa_system_free(loop);
  dissipa_system_free(plant);

  /* The settings of the first release end before `rest`. */
  const dissipa_plant_settings first = {.size = 32, .rest = 99};
  OK(dissipa_plant_from_arrays(1, 1, 1, &samples, u, y, &first, &plant));
  dissipa_system_free(plant);

  CHECK(dissipa_plant_with_reference(1, 1, 1, 1, &samples, u, y, NULL, NULL, &plant) ==
        DISSIPA_ERROR_NULL);
  reference[7] = NAN;
  CHECK(dissipa_plant_with_reference(1, 1, 1, 1, &samples, u, y, reference, NULL, &plant) ==
        DISSIPA_ERROR_DATA);
  CHECK(strstr(dissipa_last_error(), "reference has a NaN or an infinity in row 7") != NULL);
}

/* The second output answers 40 samples late, which a plant of order 1 cannot. */
static void test_audit(void) {
  static double both[2 * kSamples];
  uint64_t seed = 2;
  for (int t = 0; t < kSamples; ++t) {
    both[2 * t] = y[t] + 0.05 * draw(&seed);
    both[2 * t + 1] = (t < 40 ? 0 : 3 * y[t - 40]) + 0.05 * draw(&seed);
  }
  const dissipa_plant_settings settings = {.size = sizeof settings, .order = 1};
  dissipa_system* plant = NULL;
  OK(dissipa_plant_from_arrays(1, 2, 1, &samples, u, both, &settings, &plant));
  CHECK(strstr(dissipa_system_warning_codes(plant), "contradicted") != NULL);
  double rows[64];
  int64_t count = 0;
  OK(dissipa_plant_diagnostic(plant, DISSIPA_DIAGNOSTIC_CONTRADICTED, rows, 64, &count));
  CHECK(count >= 4 && count % 4 == 0);
  const double* last = rows + count - 4;
  CHECK(last[0] == 1 && last[1] == 0 && last[2] > 0 && last[2] < last[3]);

  dissipa_result* result = NULL;
  OK(dissipa_l2_gain(plant, INFINITY, 0.95, &result));
  CHECK(strstr(dissipa_result_warning_codes(result), "figure_contradicted") != NULL);
  const Figure gain = figure_of(result);
  CHECK(gain.value < 8 && gain.high > 3 * sqrt(10));
  dissipa_system_free(plant);
}

int main(void) {
  int64_t lines = -1;
  for (int t = 0; t < kSamples; ++t) u[t] = t > 0;
  respond();
  CHECK(measure(0, 0, kRoom, &lines) == DISSIPA_ERROR_DATA);
  CHECK(measure(0, 1, kRoom - 1, &lines) == DISSIPA_ERROR_BUFFER && lines == -1);
  CHECK(measure(0, 1, kRoom, NULL) == DISSIPA_ERROR_NULL);
  check_response(0, 1);

  uint64_t seed = 1;
  for (int t = 0; t < kSamples; ++t) u[t] = reference[t] = draw(&seed);
  respond();
  check_response(0, 0);
  check_response(1, 0);
  test_plant();
  test_audit();
  return 0;
}
