/* Streams a simulated plant into a recorder, block by block, and prints the gain of its loop.
 * This is example 1 of Spin et al.: the sensitivity of (z + 0.5) / (z - 0.5) under the controller
 * (z + 0.3) / (z - 1), which at horizon 37 is 1.0384974864.
 *
 *     cc acquire.c $(dissipa config --cflags --libs) -o acquire
 */
#include <dissipa/dissipa.h>
#include <stdio.h>
#include <stdlib.h>

enum { kInputs = 1, kOutputs = 1, kDepth = 10, kBlock = 50, kBlocks = 6 };

static void check(dissipa_status status) {
  if (status == DISSIPA_OK) return;
  fprintf(stderr, "%s\n%s\n", dissipa_status_message(status), dissipa_last_error());
  exit(EXIT_FAILURE);
}

/* Stands in for the acquisition card: frames of (input, output). */
static void read_block(double* frames) {
  static uint32_t seed = 1;
  static double state = 0;
  for (int t = 0; t < kBlock; ++t) {
    seed = seed * 1664525U + 1013904223U;
    const double u = seed / 2147483648.0 - 1;
    frames[2 * t] = u;
    frames[2 * t + 1] = state + u;
    state = 0.5 * state + u;
  }
}

int main(void) {
  /* Before the real-time loop: give the recorder its memory. */
  uint64_t bytes = 0;
  dissipa_recorder* recorder = NULL;
  check(dissipa_recorder_size(kInputs, kOutputs, kDepth, NULL, &bytes));
  void* memory = malloc((size_t)bytes);
  check(dissipa_recorder_init(kInputs, kOutputs, kDepth, NULL, memory, bytes, &recorder));

  /* The real-time loop: no allocation, lock or system call. */
  for (int block = 0; block < kBlocks; ++block) {
    double frames[kBlock * (kInputs + kOutputs)];
    read_block(frames);
    check(dissipa_recorder_push_double(recorder, frames, kBlock));
  }

  /* Afterwards, or meanwhile on another thread: the analysis. */
  const double numerator[] = {1, 0.3}, denominator[] = {1, -1};
  dissipa_system *plant = NULL, *controller = NULL, *loop = NULL;
  dissipa_result* result = NULL;
  double gain = 0;
  int32_t stable = DISSIPA_UNDECIDED;
  check(dissipa_plant_from_recorder(recorder, NULL, &plant));
  check(dissipa_tf(numerator, 2, denominator, 2, &controller));
  check(dissipa_mixed_sensitivity(plant, controller, NULL, NULL, NULL, &loop));
  check(dissipa_l2_gain(loop, 37, 0.95, &result));
  check(dissipa_result_value(result, &gain, NULL, NULL));
  check(dissipa_result_verdicts(result, &stable, NULL));

  printf("gain %.10f, %s\n", gain, stable == DISSIPA_YES ? "stable" : "not shown to be stable");
  const char* warnings = dissipa_result_warnings(result);
  if (warnings[0] != '\0') fprintf(stderr, "%s\n", warnings);

  dissipa_result_free(result);
  dissipa_system_free(loop);
  dissipa_system_free(controller);
  dissipa_system_free(plant);
  free(memory);
  return EXIT_SUCCESS;
}
