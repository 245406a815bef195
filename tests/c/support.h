/* What the C tests share: checks, and the paper's first example, simulated. */
#ifndef DISSIPA_TESTS_SUPPORT_H
#define DISSIPA_TESTS_SUPPORT_H

#include <dissipa/dissipa.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PAPER_GAIN 1.0384974864 /* Of the sensitivity, at horizon 37. */

static inline void check_at(int holds, const char* what, const char* file, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: failed: %s\n%s\n", file, line, what, dissipa_last_error());
  exit(1);
}

static inline int close_to(double value, double expected, double tolerance) {
  if (fabs(value - expected) <= tolerance * fabs(expected)) return 1;
  fprintf(stderr, "%.17g is not %.17g\n", value, expected);
  return 0;
}

#define CHECK(condition) check_at((condition) ? 1 : 0, #condition, __FILE__, __LINE__)
#define OK(call) check_at((call) == DISSIPA_OK, #call, __FILE__, __LINE__)

/* Uniform on [-1, 1). */
static inline double draw(uint64_t* seed) {
  *seed = *seed * 6364136223846793005U + 1442695040888963407U;
  return (double)(*seed >> 11) / 4503599627370496.0 - 1;
}

/* Frames (u, y) of gain * (z + 0.5) / (z - 0.5), from a state that is not rest. */
static inline void simulate(double* frames, int count, double gain, double noise, uint64_t seed) {
  double state = draw(&seed);
  for (int t = 0; t < count; ++t) {
    const double u = draw(&seed);
    frames[2 * t] = u;
    frames[2 * t + 1] = gain * (state + u) + noise * draw(&seed);
    state = 0.5 * state + u;
  }
}

static inline dissipa_system* first_order(double b0, double b1, double a1) {
  const double numerator[] = {b0, b1};
  const double denominator[] = {1, a1};
  dissipa_system* model = NULL;
  OK(dissipa_tf(numerator, 2, denominator, 2, &model));
  return model;
}

static inline dissipa_system* paper_loop(const dissipa_system* plant) {
  dissipa_system* controller = first_order(1, 0.3, -1);
  dissipa_system* loop = NULL;
  OK(dissipa_mixed_sensitivity(plant, controller, NULL, NULL, NULL, &loop));
  dissipa_system_free(controller);
  return loop;
}

typedef struct {
  double value, low, high;
  int32_t stable, holds;
} Figure;

/* Frees the result. */
static inline Figure figure_of(dissipa_result* result) {
  Figure figure;
  OK(dissipa_result_value(result, &figure.value, &figure.low, &figure.high));
  OK(dissipa_result_verdicts(result, &figure.stable, &figure.holds));
  dissipa_result_free(result);
  return figure;
}

static inline Figure gain_of(const dissipa_system* system, double horizon) {
  dissipa_result* result = NULL;
  OK(dissipa_l2_gain(system, horizon, 0.95, &result));
  return figure_of(result);
}

/* Frees the plant. */
static inline Figure paper_gain(dissipa_system* plant) {
  dissipa_system* loop = paper_loop(plant);
  dissipa_system_free(plant);
  const Figure gain = gain_of(loop, 37);
  dissipa_system_free(loop);
  return gain;
}

static inline dissipa_system* recorded_plant(dissipa_recorder* recorder) {
  dissipa_system* plant = NULL;
  OK(dissipa_plant_from_recorder(recorder, NULL, &plant));
  return plant;
}

static inline dissipa_system* batch_plant(const double* frames, int32_t experiments,
                                          const int64_t* samples) {
  size_t total = 0;
  for (int32_t k = 0; k < experiments; ++k) total += (size_t)samples[k];
  double* u = malloc(2 * total * sizeof(double));
  CHECK(u != NULL);
  for (size_t t = 0; t < total; ++t) {
    u[t] = frames[2 * t];
    u[total + t] = frames[2 * t + 1];
  }
  dissipa_system* plant = NULL;
  OK(dissipa_plant_from_arrays(1, 1, experiments, samples, u, u + total, NULL, &plant));
  free(u);
  return plant;
}

/* A recorder of one input and one output, in memory of exactly the reported size. */
typedef struct {
  void* memory;
  uint64_t bytes;
  dissipa_recorder* recorder;
} Owned;

static inline Owned new_recorder(int32_t depth, int64_t window) {
  const dissipa_recorder_settings settings = {sizeof settings, window};
  Owned owned;
  OK(dissipa_recorder_full_size(1, 1, depth, &settings, &owned.bytes));
  owned.memory = malloc((size_t)owned.bytes);
  OK(dissipa_recorder_init(1, 1, depth, &settings, owned.memory, owned.bytes, &owned.recorder));
  return owned;
}

static inline int64_t frames_in(dissipa_recorder* recorder) {
  int64_t frames = -1;
  OK(dissipa_recorder_frames(recorder, &frames));
  return frames;
}

#endif
