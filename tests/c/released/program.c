/* A program as it was written for the first release. It is compiled against that release's header,
 * which lies beside it, and runs on today's library. Never change either file. */
#include <dissipa/dissipa.h>
#include <math.h>
#include <stdio.h>

#define NEED(condition)                                      \
  if (!(condition)) {                                        \
    printf("line %d: %s\n", __LINE__, dissipa_last_error()); \
    return 1;                                                \
  }

enum { kSamples = 300 };

static double memory[13456 / 8], copy[13456 / 8], windowed[27408 / 8];
static double frames[2 * kSamples], u[kSamples], y[kSamples];

static int gives_the_gain(dissipa_system* plant) {
  const double numerator[] = {1, 0.3}, denominator[] = {1, -1};
  dissipa_system *controller = NULL, *loop = NULL;
  dissipa_result* result = NULL;
  double gain = 0;
  int32_t stable = 0, holds = 0;
  const int failed = dissipa_tf(numerator, 2, denominator, 2, &controller) ||
                     dissipa_mixed_sensitivity(plant, controller, NULL, NULL, NULL, &loop) ||
                     dissipa_l2_gain(loop, 37, 0.95, &result) ||
                     dissipa_result_value(result, &gain, NULL, NULL) ||
                     dissipa_result_verdicts(result, &stable, &holds);
  dissipa_result_free(result);
  dissipa_system_free(loop);
  dissipa_system_free(controller);
  dissipa_system_free(plant);
  return !failed && fabs(gain - 1.0384974864) < 1e-9 && stable == DISSIPA_YES &&
         holds == DISSIPA_UNDECIDED;
}

int main(void) {
  uint32_t seed = 1;
  double state = 0;
  for (int t = 0; t < kSamples; ++t) {
    seed = seed * 1664525U + 1013904223U;
    frames[2 * t] = u[t] = seed / 2147483648.0 - 1;
    frames[2 * t + 1] = y[t] = state + u[t];
    state = 0.5 * state + u[t];
  }
  /* What follows the settings in memory must not be taken for later fields. */
  const struct {
    dissipa_plant_settings settings;
    int64_t beyond[4];
  } given = {{sizeof(dissipa_plant_settings), 1, 0, 1}, {7, 7, 7, 7}};
  const dissipa_recorder_settings window = {sizeof window, 1000};
  const int64_t samples = kSamples;
  dissipa_recorder *recorder = NULL, *snapshot = NULL;
  dissipa_system* plant = NULL;
  uint64_t bytes = 0;

  NEED(dissipa_version() >= DISSIPA_VERSION)
  NEED(!dissipa_plant_from_arrays(1, 1, 1, &samples, u, y, &given.settings, &plant))
  NEED(gives_the_gain(plant))

  NEED(!dissipa_recorder_size(1, 1, 10, NULL, &bytes) && bytes == sizeof memory)
  NEED(!dissipa_recorder_init(1, 1, 10, NULL, memory, sizeof memory, &recorder))
  NEED(!dissipa_recorder_push_double(recorder, frames, kSamples))
  NEED(!dissipa_recorder_new_experiment(recorder))
  NEED(!dissipa_recorder_snapshot(recorder, copy, sizeof copy, &snapshot))
  NEED(!dissipa_plant_from_recorder(snapshot, &given.settings, &plant) && gives_the_gain(plant))

  NEED(!dissipa_recorder_size(1, 1, 10, &window, &bytes) && bytes == sizeof windowed)
  NEED(!dissipa_recorder_init(1, 1, 10, &window, windowed, sizeof windowed, &recorder))
  NEED(!dissipa_recorder_push_double(recorder, frames, kSamples))
  NEED(!dissipa_plant_from_recorder(recorder, NULL, &plant) && gives_the_gain(plant))
  NEED(dissipa_tf(u, 3, y, 2, &plant) == DISSIPA_ERROR_MODEL && plant == NULL)
  return 0;
}
