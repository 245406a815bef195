/* The recorder at 4 channels and depth 20, on one core: its speed, the time of one push, and its
 * memory and accuracy after a long stream of simulated, exact data.
 *
 *     recorder [FRAMES]      (1e8 by default)
 *
 * It exits with 1 if a target is missed. Only the pushes are timed, not the simulation.
 */
#define _POSIX_C_SOURCE 200809L
#include <dissipa/dissipa.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

enum { kInputs = 2, kOutputs = 2, kChannels = 4, kDepth = 20, kChunk = 4096, kTimed = 200000 };

static const double kTargetRate = 2e6, kTargetError = 1e-8, kTargetWait = 0.05;

static double frames[kChunk * kChannels], times[kTimed];

static void check(dissipa_status status) {
  if (status == DISSIPA_OK) return;
  fprintf(stderr, "%s\n%s\n", dissipa_status_message(status), dissipa_last_error());
  exit(2);
}

static double now(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static long peak_memory(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

/* The next frames of a rotation after diag((z + 0.5) / (z - 0.5), z / (z + 0.5)). Its gain at the
 * infinite horizon is the first entry's at z = 1, which is 3. */
static void simulate(int count) {
  static uint64_t seed = 1;
  static double state[2];
  for (double* frame = frames; frame < frames + count * kChannels; frame += kChannels) {
    for (int i = 0; i < kInputs; ++i) {
      seed = seed * 6364136223846793005U + 1442695040888963407U;
      frame[i] = (double)(seed >> 11) / 4503599627370496.0 - 1;
    }
    const double first = state[0] + frame[0], second = state[1] + frame[1];
    frame[2] = 0.6 * first + 0.8 * second;
    frame[3] = 0.6 * second - 0.8 * first;
    state[0] = 0.5 * state[0] + frame[0];
    state[1] = -0.5 * second;
  }
}

/* Returns the frames a second of this thread's processor time. The block divides kChunk. */
static double stream(dissipa_recorder* recorder, double total, int block) {
  double seconds = 0;
  int64_t done = 0;
  for (; (double)done < total; done += kChunk) {
    simulate(kChunk);
    const double start = now(CLOCK_THREAD_CPUTIME_ID);
    for (int t = 0; t < kChunk; t += block) {
      check(dissipa_recorder_push_double(recorder, frames + t * kChannels, block));
    }
    seconds += now(CLOCK_THREAD_CPUTIME_ID) - start;
  }
  return (double)done / seconds;
}

static int ascending(const void* a, const void* b) {
  return (*(const double*)a > *(const double*)b) - (*(const double*)a < *(const double*)b);
}

/* The times of one push are by the wall clock, and include one reading of it. */
static int report_speed(dissipa_recorder* recorder, double total, int block) {
  const double rate = stream(recorder, total, block);
  const int pushes = (int)fmin(kTimed, fmax(total / block, 1000));
  for (int k = 0; k < pushes; ++k) {
    simulate(block);
    const double start = now(CLOCK_MONOTONIC);
    check(dissipa_recorder_push_double(recorder, frames, block));
    times[k] = 1e6 * (now(CLOCK_MONOTONIC) - start);
  }
  qsort(times, (size_t)pushes, sizeof *times, ascending);
  printf("%5d %12.2f %10.2f %10.2f %10.2f\n", block, rate / 1e6, times[pushes / 2],
         times[pushes - 1 - pushes / 1000], times[pushes - 1]);
  return rate >= kTargetRate;
}

static double gain_error(dissipa_recorder* recorder) {
  dissipa_system* plant = NULL;
  dissipa_result* result = NULL;
  double gain = 0;
  check(dissipa_plant_from_recorder(recorder, NULL, &plant));
  check(dissipa_l2_gain(plant, INFINITY, 0.95, &result));
  check(dissipa_result_value(result, &gain, NULL, NULL));
  dissipa_result_free(result);
  dissipa_system_free(plant);
  return fabs(gain / 3 - 1);
}

static int reading = 1;

static void* start_experiments(void* recorder) {
  while (__atomic_load_n(&reading, __ATOMIC_RELAXED)) {
    check(dissipa_recorder_push_double(recorder, frames, kDepth + 2));
    check(dissipa_recorder_new_experiment(recorder));
  }
  return NULL;
}

/* Snapshots, while another thread does nothing but start experiments. */
static int report_wait(dissipa_recorder* recorder, uint64_t bytes) {
  enum { kSnapshots = 20000 };
  void* memory = malloc((size_t)bytes);
  pthread_t writer;
  if (pthread_create(&writer, NULL, start_experiments, recorder) != 0) exit(2);
  for (int k = 0; k < kSnapshots; ++k) {
    dissipa_recorder* snapshot = NULL;
    const double start = now(CLOCK_MONOTONIC);
    check(dissipa_recorder_snapshot(recorder, memory, bytes, &snapshot));
    times[k] = now(CLOCK_MONOTONIC) - start;
  }
  __atomic_store_n(&reading, 0, __ATOMIC_RELAXED);
  pthread_join(writer, NULL);
  free(memory);
  qsort(times, kSnapshots, sizeof *times, ascending);
  printf("a snapshot beside new experiments: median %.0f us, longest %.0f us\n",
         1e6 * times[kSnapshots / 2], 1e6 * times[kSnapshots - 1]);
  return times[kSnapshots - 1] <= kTargetWait;
}

int main(int argc, char** argv) {
  const double total = argc > 1 ? strtod(argv[1], NULL) : 1e8;
  if (argc > 2 || !(total >= 1 && total <= 1e15)) {
    fprintf(stderr, "Give the number of frames, from 1 to 1e15, such as 1e8.\n");
    return 2;
  }
  uint64_t bytes = 0;
  dissipa_recorder* recorder = NULL;
  check(dissipa_recorder_size(kInputs, kOutputs, kDepth, NULL, &bytes));
  void* memory = malloc((size_t)bytes);
  check(dissipa_recorder_init(kInputs, kOutputs, kDepth, NULL, memory, bytes, &recorder));
  printf("%d channels, depth %d: a recorder of %.0f bytes\n", kChannels, kDepth, (double)bytes);

  /* The long stream comes first: later work would raise the peak, and hide growth below it. */
  stream(recorder, kChunk, kChunk);
  const long before = peak_memory();
  stream(recorder, total, kChunk);
  const long growth = peak_memory() - before;
  const double error = gain_error(recorder);
  printf("after %.3g frames: peak memory grew by %ld KiB, relative error of the gain %.1e\n", total,
         growth, error);
  int met = growth == 0 && error <= kTargetError;

  printf("block  Mframes / s  median us   99.9%% us     max us\n");
  for (int block = 1; block <= 256; block *= 16) {
    met = report_speed(recorder, fmin(total, 4e6), block) && met;
  }
  met = report_wait(recorder, bytes) && met;
  printf("targets (no growth, error %.0e, %.0e frames a second, a snapshot in %g s): %s\n",
         kTargetError, kTargetRate, kTargetWait, met ? "met" : "missed");
  free(memory);
  return met ? 0 : 1;
}
