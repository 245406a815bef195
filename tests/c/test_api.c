/* Each analysis, against published figures and closed forms. */
#include "support.h"

enum { kHorizon = 37 };

static double dot(const double* a, const double* b, int64_t count) {
  double sum = 0;
  for (int64_t k = 0; k < count; ++k) sum += a[k] * b[k];
  return sum;
}

/* z = S w from rest, where S = (q - 0.5)(q - 1) / (2 q^2 - 0.7 q + 0.65). */
static void check_sensitivity(const double* w, const double* z) {
  double state[2] = {0, 0};
  for (int t = 0; t < kHorizon; ++t) {
    const double expected = 0.5 * w[t] + state[0];
    state[0] = -0.75 * w[t] + 0.35 * expected + state[1];
    state[1] = 0.25 * w[t] - 0.325 * expected;
    CHECK(fabs(z[t] - expected) < 1e-9);
  }
}

static Figure gain_margin(const dissipa_system* system, double limit) {
  const double q = limit * limit, s = 0, r = -1;
  dissipa_result* result = NULL;
  OK(dissipa_check_dissipativity(system, &q, &s, &r, kHorizon, 0.95, &result));
  return figure_of(result);
}

static void test_analyses(const dissipa_system* loop) {
  const Figure gain = gain_of(loop, kHorizon);
  CHECK(close_to(gain.value, PAPER_GAIN, 1e-9));
  CHECK(gain.low == gain.value && gain.high == gain.value);
  CHECK(gain.stable == DISSIPA_YES && gain.holds == DISSIPA_UNDECIDED);
  CHECK(close_to(gain_of(loop, INFINITY).value, 1.0428270, 1e-7));
  CHECK(gain_margin(loop, 1.04).holds == DISSIPA_YES);
  CHECK(gain_margin(loop, 1.03).holds == DISSIPA_NO);
  CHECK(close_to(gain_margin(loop, 2).value, 4 - PAPER_GAIN * PAPER_GAIN, 1e-9));

  int32_t stable = DISSIPA_NO;
  double radius = 0;
  OK(dissipa_stability(loop, 0.95, &stable, &radius));
  CHECK(stable == DISSIPA_YES && close_to(radius, sqrt(0.325), 1e-9));

  double w[kHorizon], z[kHorizon];
  OK(dissipa_worst_case(loop, NULL, NULL, NULL, kHorizon, w, kHorizon, z, kHorizon));
  check_sensitivity(w, z);
  CHECK(close_to(dot(w, w, kHorizon), 1, 1e-12));
  CHECK(close_to(sqrt(dot(z, z, kHorizon)), PAPER_GAIN, 1e-8));
}

/* On the unit circle (z + 0.5) / (z - 0.5) and its inverse both have a least real part of 1/3. */
static void test_indices(void) {
  dissipa_system* model = first_order(2, 1, -0.5);
  dissipa_result* result = NULL;
  OK(dissipa_passivity_index(model, DISSIPA_INDEX_INPUT, INFINITY, 0.95, &result));
  const Figure input = figure_of(result);
  CHECK(close_to(input.value, 2.0 / 3, 1e-8) && input.holds == DISSIPA_YES);
  OK(dissipa_passivity_index(model, DISSIPA_INDEX_OUTPUT, INFINITY, 0.95, &result));
  CHECK(close_to(figure_of(result).value, 1.0 / 6, 1e-7));
  dissipa_system_free(model);
}

static void check_paper_loop(dissipa_system* loop) {
  CHECK(close_to(gain_of(loop, kHorizon).value, PAPER_GAIN, 1e-9));
  dissipa_system_free(loop);
}

static void test_wirings(const dissipa_system* plant) {
  dissipa_system* controller = first_order(1, 0.3, -1);
  dissipa_system *generalized = NULL, *loop = NULL;

  const double f[] = {0, 0, 1, -1, 1, 0, -1, 1, 0};
  OK(dissipa_ss(0, 3, 3, NULL, NULL, NULL, f, &generalized));
  OK(dissipa_lft(plant, generalized, controller, &loop));
  check_paper_loop(loop);
  dissipa_system_free(generalized);

  const double a = 1, b[] = {-1, 1}, c[] = {1.3, 0}, d[] = {-1, 1, -1, 1};
  OK(dissipa_ss(1, 2, 2, &a, b, c, d, &generalized));
  OK(dissipa_lft(plant, generalized, NULL, &loop));
  check_paper_loop(loop);
  dissipa_system_free(generalized);

  const dissipa_system* systems[] = {plant, controller};
  const double feedback[] = {0, 1, -1, 0}, entry[] = {0, 1}, output[] = {-1, 0}, direct = 1;
  OK(dissipa_interconnect(systems, 2, 1, 1, feedback, entry, output, &direct, &loop));
  check_paper_loop(loop);

  /* At the first sample S = K S = T = 1/2. */
  dissipa_system* weights[3];
  for (int k = 0; k < 3; ++k) weights[k] = first_order(2 << k, 0, 0);
  OK(dissipa_mixed_sensitivity(plant, controller, weights[0], weights[1], weights[2], &loop));
  int32_t inputs = 0, outputs = 0;
  OK(dissipa_system_size(loop, NULL, &inputs, &outputs));
  CHECK(inputs == 1 && outputs == 3);
  double w = 0, z[3];
  OK(dissipa_worst_case(loop, NULL, NULL, NULL, 1, &w, 1, z, 3));
  for (int k = 0; k < 3; ++k) {
    CHECK(close_to(z[k] / w, 1 << k, 1e-9));
    dissipa_system_free(weights[k]);
  }
  dissipa_system_free(loop);
  dissipa_system_free(controller);
}

/* The supply w1^2 + w2^2 + 2 w1 z2 on z2 = 3 w1 + 4 w2 has the matrix [7 4; 4 1]. */
static void test_matrices_are_by_rows(void) {
  const double d[] = {1, 2, 3, 4, 5, 6}, q[] = {1, 0, 0, 1}, s[] = {0, 1, 0, 0, 0, 0}, r[9] = {0};
  dissipa_system* model = NULL;
  dissipa_result* result = NULL;
  OK(dissipa_ss(0, 2, 3, NULL, NULL, NULL, d, &model));
  OK(dissipa_check_dissipativity(model, q, s, r, 2, 0.95, &result));
  CHECK(close_to(figure_of(result).value, -1, 1e-9));
  double w[4], z[6];
  OK(dissipa_worst_case(model, q, s, r, 2, w, 4, z, 6));
  for (int k = 0; k < 6; ++k) CHECK(fabs(z[k] - dot(d + k % 3 * 2, w + k / 3 * 2, 2)) < 1e-12);
  CHECK(close_to(1 + 2 * (w[0] * z[1] + w[2] * z[4]), -1, 1e-8));
  dissipa_system_free(model);
}

static void test_constraints(const dissipa_system* loop) {
  enum { kRoom = 2000 };
  static int32_t starts[kRoom], indices[kRoom];
  static double values[kRoom], v[kRoom];
  dissipa_constraints* constraints = NULL;
  dissipa_nullspace* nullspace = NULL;
  int64_t rows = 0, columns = 0, nonzeros = 0, length = 0, nullity = 0;
  int64_t w_columns[kHorizon], z_columns[kHorizon];
  OK(dissipa_constraints_create(loop, kHorizon, &constraints));
  OK(dissipa_constraints_size(constraints, &rows, &columns, &nonzeros));
  OK(dissipa_constraints_matrix(constraints, starts, kRoom, indices, values, kRoom));
  OK(dissipa_constraints_columns(constraints, w_columns, kHorizon, z_columns, kHorizon));
  OK(dissipa_nullspace_create(loop, kHorizon, &nullspace));
  OK(dissipa_nullspace_size(nullspace, &length, &nullity));
  CHECK(length == columns && nullity == kHorizon && rows == columns - nullity);
  CHECK(starts[rows] == nonzeros && columns <= kRoom);

  double x[kHorizon], back[kHorizon], w[kHorizon], z[kHorizon];
  uint64_t seed = 3;
  for (int k = 0; k < kHorizon; ++k) x[k] = draw(&seed);
  OK(dissipa_nullspace_times(nullspace, x, nullity, v, length));
  OK(dissipa_nullspace_transposed_times(nullspace, v, length, back, nullity));
  for (int64_t i = 0; i < rows; ++i) {
    double sum = 0;
    for (int32_t k = starts[i]; k < starts[i + 1]; ++k) sum += values[k] * v[indices[k]];
    CHECK(fabs(sum) < 1e-12);
  }
  for (int t = 0; t < kHorizon; ++t) {
    CHECK(fabs(back[t] - x[t]) < 1e-12);
    w[t] = v[w_columns[t]];
    z[t] = v[z_columns[t]];
  }
  CHECK(dot(w, w, kHorizon) > 0.1);
  check_sensitivity(w, z);
  dissipa_constraints_free(constraints);
  dissipa_nullspace_free(nullspace);
}

static void test_doubt(void) {
  dissipa_system* unstable = first_order(1, 0, -2);
  dissipa_result* result = NULL;
  OK(dissipa_l2_gain(unstable, INFINITY, 0.95, &result));
  CHECK(strstr(dissipa_result_warnings(result), "unstable") != NULL);
  CHECK(strcmp(dissipa_result_warning_codes(result), "unstable") == 0);
  const Figure unbounded = figure_of(result);
  CHECK(unbounded.value == INFINITY && unbounded.stable == DISSIPA_NO);
  dissipa_system_free(unstable);

  /* A saturated sensor: the plant's warning must reach its loops and their results. */
  double frames[2 * 400];
  const int64_t samples = 400;
  simulate(frames, 400, 1, 0.05, 5);
  for (int t = 0; t < 400; ++t) frames[2 * t + 1] = fmin(frames[2 * t + 1], 1);
  dissipa_system* plant = batch_plant(frames, 1, &samples);
  dissipa_system* loop = paper_loop(plant);
  CHECK(dissipa_system_warnings(plant)[0] != '\0');
  OK(dissipa_l2_gain(loop, 2, 0.95, &result));
  CHECK(strstr(dissipa_result_warnings(result), dissipa_system_warnings(plant)) != NULL);
  dissipa_result_free(result);

  const Figure gain = gain_of(loop, kHorizon);
  CHECK(gain.low < gain.value && gain.value < gain.high);
  CHECK(gain_margin(loop, gain.value).holds == DISSIPA_UNDECIDED);
  dissipa_system_free(loop);
  dissipa_system_free(plant);
}

static int count_lines(const char* text) {
  int lines = text[0] != '\0';
  for (; *text != '\0'; ++text) lines += *text == '\n';
  return lines;
}

static void test_codes(void) {
  double u[400], y[400], frames[2 * 400];
  const int64_t samples = 400;
  simulate(frames, 400, 1, 0.05, 5);
  for (int t = 0; t < 400; ++t) {
    u[t] = frames[2 * t];
    y[t] = fmin(frames[2 * t + 1], 1);
  }
  const dissipa_plant_settings settings = {.size = sizeof settings, .stable = 1};
  dissipa_system* plant = NULL;
  OK(dissipa_plant_from_arrays(1, 1, 1, &samples, u, y, &settings, &plant));
  const char* codes = dissipa_system_warning_codes(plant);
  CHECK(strstr(codes, "clipped") != NULL);
  CHECK(count_lines(codes) == count_lines(dissipa_system_warnings(plant)));
  CHECK(strstr(dissipa_system_assumption_codes(plant), "assumed_stable") != NULL);

  /* A plant that occurs twice gives its lines once, and a result adds its own after them. */
  dissipa_system *twice = NULL, *whole = NULL, *unstable = first_order(1, 0, -2);
  OK(dissipa_series(plant, plant, &twice));
  OK(dissipa_series(twice, unstable, &whole));
  CHECK(strcmp(dissipa_system_warning_codes(whole), codes) == 0);
  dissipa_result* result = NULL;
  OK(dissipa_l2_gain(whole, INFINITY, 0.95, &result));
  const char* all = dissipa_result_warning_codes(result);
  CHECK(strncmp(all, codes, strlen(codes)) == 0 && strcmp(all + strlen(codes), "\nunstable") == 0);
  CHECK(count_lines(all) == count_lines(dissipa_result_warnings(result)));
  const char* assumed = dissipa_result_assumption_codes(result);
  CHECK(strcmp(assumed, dissipa_system_assumption_codes(plant)) == 0);
  CHECK(count_lines(assumed) == count_lines(dissipa_result_assumptions(result)));

  CHECK(dissipa_system_warning_codes(unstable)[0] == '\0');
  CHECK(dissipa_system_warning_codes(NULL)[0] == '\0');
  CHECK(dissipa_system_assumption_codes(NULL)[0] == '\0');
  CHECK(dissipa_result_warning_codes(NULL)[0] == '\0');
  CHECK(dissipa_result_assumption_codes(NULL)[0] == '\0');
  dissipa_result_free(result);
  dissipa_system_free(whole);
  dissipa_system_free(twice);
  dissipa_system_free(unstable);
  dissipa_system_free(plant);
}

int main(void) {
  CHECK(dissipa_version() == DISSIPA_VERSION);

  double frames[2 * 300];
  const int64_t lengths[] = {100, 200};
  simulate(frames, 100, 1, 0, 1);
  simulate(frames + 2 * 100, 200, 1, 0, 2);
  dissipa_system* plant = batch_plant(frames, 2, lengths);
  int32_t exact = 0, lag = 0, order = 0;
  int64_t samples = 0;
  OK(dissipa_plant_info(plant, &exact, &lag, NULL, &samples));
  OK(dissipa_system_size(plant, &order, NULL, NULL));
  CHECK(exact == 1 && lag == 1 && order == 1 && samples == 300);
  CHECK(dissipa_system_warnings(plant)[0] == '\0');
  test_wirings(plant);

  dissipa_system* loop = paper_loop(plant);
  dissipa_system_free(plant);
  test_analyses(loop);
  test_constraints(loop);
  dissipa_system_free(loop);

  test_indices();
  test_matrices_are_by_rows();
  test_doubt();
  test_codes();
  return 0;
}
