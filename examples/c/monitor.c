/* One thread records a simulated, noisy plant whose gain starts to drift. Another keeps asking
 * whether the peak of the loop's sensitivity is still below a limit. It exits with 0 if it saw the
 * loop meet its specification and then leave it.
 *
 *     cc monitor.c $(dissipa config --cflags --libs) -pthread -o monitor
 */
#define _POSIX_C_SOURCE 200809L
#include <dissipa/dissipa.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { kDepth = 12, kWindow = 4000, kBlock = 100, kSteadyBlocks = 300, kDriftingBlocks = 300 };

static const double kLimit = 1.15;

static int looks = 0;    /* How often the monitor has given a verdict. */
static int finished = 0; /* Whether the acquisition has ended. */

static void check(dissipa_status status) {
  if (status == DISSIPA_OK) return;
  fprintf(stderr, "%s\n%s\n", dissipa_status_message(status), dissipa_last_error());
  exit(EXIT_FAILURE);
}

static void sleep_milliseconds(long count) {
  const struct timespec pause = {0, count * 1000000};
  nanosleep(&pause, NULL);
}

static double draw(uint32_t* seed) {
  *seed = *seed * 1664525U + 1013904223U;
  return *seed / 2147483648.0 - 1;
}

/* The real-time thread. The plant is gain * (z + 0.5) / (z - 0.5), and the gain sinks to 0.3. It
 * stays steady until the monitor has looked once, so that a slow machine tells the same story. */
static void* acquire(void* recorder) {
  uint32_t seed = 1;
  double state = 0, gain = 1;
  for (int block = 0; block < kSteadyBlocks + kDriftingBlocks + kWindow / kBlock;) {
    float frames[2 * kBlock];
    if (block >= kSteadyBlocks && gain > 0.3) gain -= 0.7 / kDriftingBlocks;
    for (int t = 0; t < kBlock; ++t) {
      const double u = draw(&seed);
      frames[2 * t] = (float)u;
      frames[2 * t + 1] = (float)(gain * (state + u) + 0.02 * draw(&seed));
      state = 0.5 * state + u;
    }
    check(dissipa_recorder_push_float(recorder, frames, kBlock));
    if (__atomic_load_n(&looks, __ATOMIC_ACQUIRE) > 0) ++block;
    sleep_milliseconds(1); /* Stands in for the wait on the acquisition card. */
  }
  __atomic_store_n(&finished, 1, __ATOMIC_RELEASE);
  return NULL;
}

/* Prints and returns whether the loop meets its specification now. */
static int32_t judge(dissipa_recorder* recorder, const dissipa_system* controller) {
  dissipa_system *plant = NULL, *loop = NULL;
  dissipa_result* result = NULL;
  const dissipa_status status = dissipa_plant_from_recorder(recorder, NULL, &plant);
  if (status == DISSIPA_ERROR_DATA) { /* Too few frames so far, for one. */
    printf("no verdict: %s\n", dissipa_last_error());
    return DISSIPA_UNDECIDED;
  }
  check(status);

  double gain = 0, low = 0, high = 0;
  check(dissipa_mixed_sensitivity(plant, controller, NULL, NULL, NULL, &loop));
  check(dissipa_l2_gain(loop, INFINITY, 0.99, &result));
  check(dissipa_result_value(result, &gain, &low, &high));
  const int32_t verdict = high <= kLimit ? DISSIPA_YES
                          : low > kLimit ? DISSIPA_NO
                                         : DISSIPA_UNDECIDED;
  printf("peak %.4f (%.4f to %.4f): %s\n", gain, low, high,
         verdict == DISSIPA_YES  ? "within specification"
         : verdict == DISSIPA_NO ? "out of specification"
                                 : "too close to call");
  const char* warnings = dissipa_result_warnings(result);
  if (warnings[0] != '\0') printf("%s\n", warnings);
  dissipa_result_free(result);
  dissipa_system_free(loop);
  dissipa_system_free(plant);
  __atomic_fetch_add(&looks, 1, __ATOMIC_RELEASE);
  return verdict;
}

int main(void) {
  dissipa_recorder_settings settings = {0};
  settings.size = sizeof settings;
  settings.window = kWindow;
  uint64_t bytes = 0;
  dissipa_recorder* recorder = NULL;
  check(dissipa_recorder_size(1, 1, kDepth, &settings, &bytes));
  void* memory = malloc((size_t)bytes);
  check(dissipa_recorder_init(1, 1, kDepth, &settings, memory, bytes, &recorder));

  const double numerator[] = {1, 0.3}, denominator[] = {1, -1};
  dissipa_system* controller = NULL;
  check(dissipa_tf(numerator, 2, denominator, 2, &controller));

  pthread_t thread;
  if (pthread_create(&thread, NULL, acquire, recorder) != 0) return EXIT_FAILURE;
  int met = 0;
  int32_t verdict = DISSIPA_UNDECIDED;
  for (int last = 0; !last;) {
    sleep_milliseconds(80);
    last = __atomic_load_n(&finished, __ATOMIC_ACQUIRE);
    verdict = judge(recorder, controller);
    met = met || verdict == DISSIPA_YES;
  }
  pthread_join(thread, NULL);

  dissipa_system_free(controller);
  free(memory);
  return met && verdict == DISSIPA_NO ? EXIT_SUCCESS : EXIT_FAILURE;
}
