/* Bad input gives a status and a message, and changes nothing. */
#include "support.h"

#define FAILS(status, call) CHECK((call) == DISSIPA_ERROR_##status)
/* And dissipa_last_error names the cause. */
#define SAYS(status, words, call) \
  CHECK((call) == DISSIPA_ERROR_##status && strstr(dissipa_last_error(), words) != NULL)

static void test_messages(void) {
  for (dissipa_status status = 0; status <= DISSIPA_ERROR_CANCELLED; ++status) {
    for (dissipa_status other = -1; other < status; ++other) {
      CHECK(strcmp(dissipa_status_message(status), dissipa_status_message(other)) != 0);
    }
  }
}

static void test_shapes_and_settings(void) {
  uint64_t bytes = 0;
  const int32_t shapes[][3] = {{0, 1, 8},   {1, -1, 8},        {16, 17, 8},
                               {1, 1, 1},   {2, 2, 257},       {INT32_MAX, INT32_MAX, 8},
                               {1, 1, 513}, {1, 1, INT32_MAX}, {INT32_MIN, 1, INT32_MIN}};
  for (size_t k = 0; k < sizeof shapes / sizeof *shapes; ++k) {
    FAILS(SHAPE, dissipa_recorder_size(shapes[k][0], shapes[k][1], shapes[k][2], NULL, &bytes));
  }
  const int64_t windows[] = {-1, 127, INT64_MAX, INT64_MIN};
  for (int k = 0; k < 4; ++k) {
    const dissipa_recorder_settings settings = {sizeof settings, windows[k]};
    FAILS(SHAPE, dissipa_recorder_size(1, 1, 8, &settings, &bytes));
  }
  const uint64_t sizes[] = {0, 8, UINT64_MAX};
  for (int k = 0; k < 3; ++k) {
    const dissipa_recorder_settings settings = {sizes[k], 0};
    FAILS(SETTINGS, dissipa_recorder_size(1, 1, 8, &settings, &bytes));
  }
  FAILS(NULL, dissipa_recorder_size(1, 1, 8, NULL, NULL));

  /* A caller built against a later header is served unless it uses what this version lacks. */
  struct {
    dissipa_recorder_settings known;
    int64_t added;
  } later = {{sizeof later, 0}, 1};
  FAILS(SETTINGS, dissipa_recorder_size(1, 1, 8, &later.known, &bytes));
  CHECK(bytes == 0);
  later.added = 0;
  OK(dissipa_recorder_size(1, 1, 8, &later.known, &bytes));
}

static void test_buffers(void) {
  uint64_t bytes = 0;
  OK(dissipa_recorder_size(1, 1, 8, NULL, &bytes));
  char* memory = calloc(2, (size_t)bytes);
  dissipa_recorder* recorder = (dissipa_recorder*)memory;
  dissipa_recorder* copy = NULL;
  FAILS(HANDLE, dissipa_recorder_reset(recorder));
  FAILS(HANDLE, dissipa_recorder_reset((dissipa_recorder*)(memory + 1)));
  FAILS(BUFFER, dissipa_recorder_init(1, 1, 8, NULL, memory, bytes - 1, &recorder));
  CHECK(recorder == NULL);
  FAILS(ALIGNMENT, dissipa_recorder_init(1, 1, 8, NULL, memory + 4, bytes, &recorder));
  FAILS(SIZE, dissipa_recorder_init(1, 1, 8, NULL, memory, UINT64_MAX, &recorder));
  FAILS(SHAPE, dissipa_recorder_init(0, 1, 8, NULL, memory, bytes, &recorder));
  FAILS(NULL, dissipa_recorder_init(1, 1, 8, NULL, NULL, bytes, &recorder));
  FAILS(NULL, dissipa_recorder_init(1, 1, 8, NULL, memory, bytes, NULL));
  OK(dissipa_recorder_init(1, 1, 8, NULL, memory, bytes, &recorder));

  FAILS(BUFFER, dissipa_recorder_snapshot(recorder, memory + bytes, bytes - 1, &copy));
  FAILS(BUFFER, dissipa_recorder_snapshot(recorder, memory + bytes - 8, bytes, &copy));
  FAILS(ALIGNMENT, dissipa_recorder_snapshot(recorder, memory + bytes + 1, bytes, &copy));
  FAILS(NULL, dissipa_recorder_snapshot(recorder, NULL, bytes, &copy));
  FAILS(NULL, dissipa_recorder_snapshot(recorder, memory + bytes, bytes, NULL));
  FAILS(NULL, dissipa_recorder_snapshot(NULL, memory + bytes, bytes, &copy));
  OK(dissipa_recorder_snapshot(recorder, memory + bytes, bytes, &copy));
  free(memory);
}

static void test_pushes(void) {
  double frames[2 * 20];
  simulate(frames, 20, 1, 0, 1);
  const Owned owned = new_recorder(8, 0);
  dissipa_recorder* recorder = owned.recorder;
  OK(dissipa_recorder_push_double(recorder, frames, 20));
  OK(dissipa_recorder_push_double(recorder, NULL, 0));
  void* before = malloc((size_t)owned.bytes);
  memcpy(before, owned.memory, (size_t)owned.bytes);

  int64_t count = 0;
  const float floats[] = {1, NAN};
  const int16_t words[] = {1, 2};
  FAILS(NULL, dissipa_recorder_push_double(NULL, frames, 1));
  FAILS(NULL, dissipa_recorder_push_double(recorder, NULL, 1));
  FAILS(NULL, dissipa_recorder_push_float(recorder, NULL, 1));
  FAILS(NULL, dissipa_recorder_push_int16(recorder, NULL, 1));
  FAILS(NULL, dissipa_recorder_new_experiment(NULL));
  FAILS(NULL, dissipa_recorder_reset(NULL));
  FAILS(NULL, dissipa_recorder_frames(NULL, &count));
  FAILS(NULL, dissipa_recorder_frames(recorder, NULL));
  FAILS(SIZE, dissipa_recorder_push_double(recorder, frames, -1));
  FAILS(SIZE, dissipa_recorder_push_double(recorder, frames, INT64_MAX / 8));
  FAILS(SIZE, dissipa_recorder_push_int16(recorder, words, INT64_MAX));
  FAILS(ALIGNMENT, dissipa_recorder_push_double(recorder, (void*)((char*)frames + 1), 1));
  FAILS(SAMPLE, dissipa_recorder_push_float(recorder, floats, 1));
  const double bad[] = {NAN, INFINITY, -1e101};
  for (int k = 0; k < 3; ++k) {
    frames[39] = bad[k];
    FAILS(SAMPLE, dissipa_recorder_push_double(recorder, frames, 20));
  }
  CHECK(memcmp(before, owned.memory, (size_t)owned.bytes) == 0);

  dissipa_system* plant = NULL;
  SAYS(DATA, "too short", dissipa_plant_from_recorder(recorder, NULL, &plant));
  SAYS(NULL, "recorder", dissipa_plant_from_recorder(NULL, NULL, &plant));
  SAYS(NULL, "plant", dissipa_plant_from_recorder(recorder, NULL, NULL));
  free(before);
  free(owned.memory);
}

static void test_plants(void) {
  double u[50] = {0}, y[50] = {0};
  const int64_t samples = 50, negative = -1, huge[] = {50, INT64_MAX};
  dissipa_system* plant = NULL;
  SAYS(NULL, "`u`", dissipa_plant_from_arrays(1, 1, 1, &samples, NULL, y, NULL, &plant));
  SAYS(NULL, "`y`", dissipa_plant_from_arrays(1, 1, 1, &samples, u, NULL, NULL, &plant));
  SAYS(NULL, "samples", dissipa_plant_from_arrays(1, 1, 1, NULL, u, y, NULL, &plant));
  SAYS(SIZE, "samples", dissipa_plant_from_arrays(1, 1, 1, &negative, u, y, NULL, &plant));
  SAYS(SIZE, "samples", dissipa_plant_from_arrays(1, 1, 2, huge, u, y, NULL, &plant));
  SAYS(SIZE, "experiments", dissipa_plant_from_arrays(1, 1, 0, &samples, u, y, NULL, &plant));
  SAYS(SIZE, "inputs", dissipa_plant_from_arrays(INT32_MAX, 1, 1, &samples, u, y, NULL, &plant));
  SAYS(SIZE, "outputs", dissipa_plant_from_arrays(1, 0, 1, &samples, u, y, NULL, &plant));
  SAYS(DATA, "input", dissipa_plant_from_arrays(1, 1, 1, &samples, u, y, NULL, &plant));
  const dissipa_plant_settings wrong[] = {{.size = 0},
                                          {.size = sizeof *wrong, .order = INT64_MAX},
                                          {.size = sizeof *wrong, .depth = -1},
                                          {.size = sizeof *wrong, .feedthrough = 2},
                                          {.size = sizeof *wrong, .rest = 2},
                                          {.size = sizeof *wrong, .stable = -2}};
  for (int k = 0; k < 6; ++k) {
    SAYS(SETTINGS, "setting",
         dissipa_plant_from_arrays(1, 1, 1, &samples, u, y, wrong + k, &plant));
  }
  y[7] = NAN;
  SAYS(DATA, "row 7", dissipa_plant_from_arrays(1, 1, 1, &samples, u, y, NULL, &plant));
}

static void test_systems(dissipa_system* model) {
  const double one[] = {1, 1}, zero = 0, nan = NAN;
  dissipa_system* made = model;
  SAYS(NULL, "`b`", dissipa_ss(1, 1, 1, one, NULL, one, one, &made));
  CHECK(made == NULL);
  SAYS(NULL, "model", dissipa_ss(1, 1, 1, one, one, one, one, NULL));
  SAYS(SIZE, "order", dissipa_ss(-1, 1, 1, one, one, one, one, &made));
  SAYS(SIZE, "order", dissipa_ss(INT32_MAX, 1, 1, one, one, one, one, &made));
  SAYS(MODEL, "NaN", dissipa_ss(1, 1, 1, &nan, one, one, one, &made));
  SAYS(NULL, "numerator", dissipa_tf(NULL, 1, one, 1, &made));
  SAYS(SIZE, "denominator", dissipa_tf(one, 1, one, 0, &made));
  SAYS(MODEL, "improper", dissipa_tf(one, 2, one, 1, &made));
  SAYS(MODEL, "zero", dissipa_tf(one, 1, &zero, 1, &made));
  SAYS(MODEL, "NaN", dissipa_tf(one, 1, &nan, 1, &made));

  dissipa_system* minus = first_order(-1, 0, 0);
  dissipa_system* loop = paper_loop(model);
  const dissipa_system* systems[] = {model, NULL};
  SAYS(MODEL, "ill-posed", dissipa_mixed_sensitivity(model, minus, NULL, NULL, NULL, &made));
  SAYS(MODEL, "wu", dissipa_mixed_sensitivity(model, model, NULL, loop, NULL, &made));
  SAYS(NULL, "controller", dissipa_mixed_sensitivity(model, NULL, NULL, NULL, NULL, &made));
  SAYS(NULL, "generalized", dissipa_lft(model, NULL, NULL, &made));
  FAILS(MODEL, dissipa_lft(model, model, model, &made));
  SAYS(NULL, "systems", dissipa_interconnect(NULL, 1, 1, 1, one, one, one, one, &made));
  SAYS(NULL, "systems", dissipa_interconnect(systems, 2, 1, 1, one, one, one, one, &made));
  SAYS(SIZE, "count", dissipa_interconnect(systems, -1, 1, 1, one, one, one, one, &made));
  SAYS(MODEL, "feedback", dissipa_interconnect(systems, 1, 1, 1, &nan, one, one, one, &made));
  SAYS(MODEL, "plant", dissipa_plant_info(model, NULL, NULL, NULL, NULL));
  SAYS(NULL, "plant", dissipa_plant_info(NULL, NULL, NULL, NULL, NULL));
  SAYS(NULL, "system", dissipa_system_size(NULL, NULL, NULL, NULL));
  OK(dissipa_system_size(model, NULL, NULL, NULL));
  CHECK(dissipa_last_error()[0] == '\0');
  dissipa_system_free(loop);
  dissipa_system_free(minus);
}

static void test_analyses(const dissipa_system* model) {
  const double one = 1, nan = NAN, horizons[] = {0, -1, 1.5, 1e300, NAN, -INFINITY};
  double w[4], z[4];
  int32_t stable = 0;
  dissipa_result* result = NULL;
  dissipa_constraints* constraints = NULL;
  dissipa_nullspace* nullspace = NULL;
  for (int k = 0; k < 6; ++k) {
    SAYS(MODEL, "horizon", dissipa_l2_gain(model, horizons[k], 0.95, &result));
    SAYS(MODEL, "horizon", dissipa_worst_case(model, NULL, NULL, NULL, horizons[k], w, 4, z, 4));
    SAYS(MODEL, "horizon", dissipa_constraints_create(model, horizons[k], &constraints));
    SAYS(MODEL, "horizon", dissipa_nullspace_create(model, horizons[k], &nullspace));
  }
  SAYS(MODEL, "confidence", dissipa_l2_gain(model, 4, 95, &result));
  SAYS(MODEL, "confidence", dissipa_stability(model, NAN, &stable, NULL));
  SAYS(NULL, "system", dissipa_l2_gain(NULL, 4, 0.95, &result));
  SAYS(NULL, "result", dissipa_l2_gain(model, 4, 0.95, NULL));
  SAYS(NULL, "stable", dissipa_stability(model, 0.95, NULL, NULL));
  SAYS(NULL, "`s`", dissipa_check_dissipativity(model, &one, NULL, &one, 4, 0.95, &result));
  SAYS(MODEL, "NaN", dissipa_check_dissipativity(model, &one, &nan, &one, 4, 0.95, &result));
  SAYS(MODEL, "kind", dissipa_passivity_index(model, 2, 4, 0.95, &result));
  SAYS(NULL, "result", dissipa_result_value(NULL, w, NULL, NULL));
  SAYS(NULL, "result", dissipa_result_verdicts(NULL, &stable, NULL));
  SAYS(BUFFER, "`z`", dissipa_worst_case(model, NULL, NULL, NULL, 4, w, 4, z, 3));
  SAYS(NULL, "`w`", dissipa_worst_case(model, NULL, NULL, NULL, 4, NULL, 4, z, 4));
  SAYS(NULL, "`r`", dissipa_worst_case(model, &one, &one, NULL, 4, w, 4, z, 4));
  SAYS(MODEL, "horizon", dissipa_worst_case(model, NULL, NULL, NULL, INFINITY, w, 4, z, 4));
  SAYS(MODEL, "horizon", dissipa_constraints_create(model, 1e12, &constraints));
}

static void test_kinds(dissipa_system* model) {
  double value = 0;
  dissipa_result* result = NULL;
  dissipa_result* other = NULL;
  dissipa_system* loop = NULL;
  OK(dissipa_l2_gain(model, 4, 0.95, &result));
  SAYS(HANDLE, "`result`", dissipa_result_value((dissipa_result*)model, &value, NULL, NULL));
  SAYS(HANDLE, "`system`", dissipa_l2_gain((dissipa_system*)result, 4, 0.95, &other));
  SAYS(HANDLE, "`ws`",
       dissipa_mixed_sensitivity(model, model, (dissipa_system*)result, NULL, NULL, &loop));
  CHECK(dissipa_system_warnings((dissipa_system*)result)[0] == '\0');
  dissipa_system_free((dissipa_system*)result);
  OK(dissipa_result_value(result, &value, NULL, NULL));
  dissipa_result_free(result);
}

static void test_sample_times(const dissipa_system* model) {
  dissipa_system* slow = NULL;
  dissipa_system* fast = NULL;
  dissipa_system* both = NULL;
  dissipa_system* loop = NULL;
  OK(dissipa_pid(1, 1, 0, 0, 0.01, &slow));
  OK(dissipa_pid(1, 1, 0, 0, 0.001, &fast));
  OK(dissipa_series(model, slow, &both));
  SAYS(MODEL, "0.001 s", dissipa_series(both, fast, &loop));
  SAYS(MODEL, "`wu`", dissipa_mixed_sensitivity(model, slow, NULL, fast, NULL, &loop));
  dissipa_system_free(slow);
  dissipa_system_free(fast);
  dissipa_system_free(both);
}

static void test_constraints(const dissipa_system* model) {
  double x[99] = {NAN}, y[99];
  int32_t starts[99], indices[99];
  int64_t w[4], z[4], rows = 0;
  dissipa_constraints* constraints = NULL;
  dissipa_nullspace* nullspace = NULL;
  OK(dissipa_constraints_create(model, 4, &constraints));
  OK(dissipa_nullspace_create(model, 4, &nullspace));
  OK(dissipa_nullspace_size(nullspace, &rows, NULL));
  SAYS(BUFFER, "starts", dissipa_constraints_matrix(constraints, starts, 1, indices, y, 99));
  SAYS(BUFFER, "indices", dissipa_constraints_matrix(constraints, starts, 99, indices, y, 1));
  SAYS(NULL, "values", dissipa_constraints_matrix(constraints, starts, 99, indices, NULL, 99));
  SAYS(BUFFER, "`w`", dissipa_constraints_columns(constraints, w, 3, z, 4));
  SAYS(SIZE, "`z`", dissipa_constraints_columns(constraints, w, 4, z, INT64_MAX));
  SAYS(NULL, "constraints", dissipa_constraints_size(NULL, &rows, NULL, NULL));
  SAYS(SIZE, "lengths", dissipa_nullspace_times(nullspace, x, 3, y, rows));
  SAYS(SIZE, "lengths", dissipa_nullspace_transposed_times(nullspace, x, 4, y, rows));
  SAYS(MODEL, "NaN", dissipa_nullspace_times(nullspace, x, 4, y, rows));
  SAYS(NULL, "`y`", dissipa_nullspace_times(nullspace, x, 4, NULL, rows));
  SAYS(NULL, "nullspace", dissipa_nullspace_times(NULL, x, 4, y, rows));
  dissipa_constraints_free(constraints);
  dissipa_nullspace_free(nullspace);
}

int main(void) {
  test_messages();
  test_shapes_and_settings();
  test_buffers();
  test_pushes();
  test_plants();
  dissipa_system* model = first_order(1, 0.5, -0.5);
  test_systems(model);
  test_analyses(model);
  test_kinds(model);
  test_sample_times(model);
  test_constraints(model);
  dissipa_system_free(model);

  CHECK(dissipa_system_warnings(NULL)[0] == '\0' && dissipa_result_warnings(NULL)[0] == '\0');
  dissipa_system_free(NULL);
  dissipa_result_free(NULL);
  dissipa_constraints_free(NULL);
  dissipa_nullspace_free(NULL);
  return 0;
}
