/* Two readers analyse while a writer pushes, starts experiments and resets. The plant's gain flips
 * at each reset, so a torn snapshot is not exact, or has neither gain. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <sched.h>

#include "support.h"

enum { kDepth = 4, kLength = 60, kBlock = 10, kReaders = 2, kAnalyses = 12, kSnapshots = 100 };

typedef struct {
  dissipa_recorder* recorder;
  int64_t window;
  const dissipa_system* shared_model;
  int readers_left; /* Relaxed, so that it orders nothing that the recorder must order itself. */
} Shared;

static void write_until_read(Shared* shared) {
  double frames[2 * kLength];
  for (uint64_t turn = 0; __atomic_load_n(&shared->readers_left, __ATOMIC_RELAXED) > 0; ++turn) {
    if (turn % 8 == 0) OK(dissipa_recorder_reset(shared->recorder));
    simulate(frames, kLength, turn / 8 % 2 == 0 ? 1 : 2, 0, turn);
    for (int t = 0; t < kLength; t += kBlock) {
      OK(dissipa_recorder_push_double(shared->recorder, frames + 2 * t, kBlock));
    }
    OK(dissipa_recorder_new_experiment(shared->recorder));
    if (turn % 101 == 0) sched_yield();
  }
}

/* Returns whether the recorder held enough for a plant. */
static int analyse(dissipa_recorder* recorder) {
  dissipa_system* plant = NULL;
  const dissipa_status status = dissipa_plant_from_recorder(recorder, NULL, &plant);
  if (status != DISSIPA_OK) {
    CHECK(status == DISSIPA_ERROR_DATA && strstr(dissipa_last_error(), "too short") != NULL);
    return 0;
  }
  int32_t exact = 0;
  OK(dissipa_plant_info(plant, &exact, NULL, NULL, NULL));
  const double gain = gain_of(plant, 1).value;
  CHECK(exact == 1 && close_to(gain, gain < 1.5 ? 1 : 2, 1e-9));
  dissipa_system_free(plant);
  return 1;
}

/* An export is whole, whenever it is made. */
static void analyse_export(dissipa_recorder* recorder, uint64_t bytes) {
  void *summary = malloc((size_t)bytes), *memory = malloc((size_t)bytes);
  dissipa_recorder* twin = NULL;
  uint64_t length = 0;
  OK(dissipa_recorder_export(recorder, 0, summary, bytes, &length));
  OK(dissipa_recorder_import(summary, length, memory, bytes, NULL, &twin));
  analyse(twin);
  free(memory);
  free(summary);
}

static void* read_repeatedly(void* argument) {
  Shared* shared = argument;
  Owned copy = new_recorder(kDepth, shared->window);
  for (int done = 0, round = 0; done < kAnalyses; ++round) {
    for (int k = 0; k < kSnapshots; ++k) {
      /* With a window, fewer bytes give a compact snapshot. Rounds end on each kind in turn. */
      const uint64_t bytes = copy.bytes - (shared->window > 0 && (k + round) % 2 == 0 ? 8 : 0);
      OK(dissipa_recorder_snapshot(shared->recorder, copy.memory, bytes, &copy.recorder));
      CHECK(frames_in(copy.recorder) % kBlock == 0);
    }
    analyse_export(shared->recorder, copy.bytes);
    done += analyse(copy.recorder) + analyse(shared->recorder);
    CHECK(close_to(gain_of(shared->shared_model, 1).value, 5, 1e-9));
    sched_yield();
  }
  free(copy.memory);
  __atomic_fetch_sub(&shared->readers_left, 1, __ATOMIC_RELAXED);
  return NULL;
}

#if !defined(__SANITIZE_THREAD__)

static void* fold_until_read(void* argument) {
  Shared* shared = argument;
  double frames[2 * kLength];
  simulate(frames, kLength, 1, 0, 1);
  while (__atomic_load_n(&shared->readers_left, __ATOMIC_RELAXED) > 0) {
    OK(dissipa_recorder_push_double(shared->recorder, frames, kLength));
    OK(dissipa_recorder_new_experiment(shared->recorder));
  }
  return NULL;
}

/* Bytes that are copied amid the writer's work are refused, and never waited for. This races on
 * purpose, and copies only the start of the memory, where the marks are. */
static void test_copied_bytes(void) {
  const Owned owned = new_recorder(40, 0), copy = new_recorder(40, 0),
              snapshot = new_recorder(40, 0);
  Shared shared = {owned.recorder, 0, NULL, 1};
  pthread_t writer;
  CHECK(pthread_create(&writer, NULL, fold_until_read, &shared) == 0);
  for (dissipa_status status = DISSIPA_OK; status != DISSIPA_ERROR_HANDLE; sched_yield()) {
    dissipa_recorder* made = NULL;
    memcpy(copy.memory, owned.memory, 48);
    status = dissipa_recorder_snapshot(copy.recorder, snapshot.memory, snapshot.bytes, &made);
    CHECK(status == DISSIPA_OK || status == DISSIPA_ERROR_HANDLE);
  }
  __atomic_fetch_sub(&shared.readers_left, 1, __ATOMIC_RELAXED);
  CHECK(pthread_join(writer, NULL) == 0);
  dissipa_system* plant = NULL;
  CHECK(dissipa_plant_from_recorder(copy.recorder, NULL, &plant) == DISSIPA_ERROR_HANDLE);
  free(snapshot.memory);
  free(copy.memory);
  free(owned.memory);
}

#endif

int main(void) {
#if !defined(__SANITIZE_THREAD__)
  test_copied_bytes();
#endif
  dissipa_system* model = first_order(5, 1, -0.5);
  for (int64_t window = 0; window <= 160; window += 160) {
    const Owned owned = new_recorder(kDepth, window);
    Shared shared = {owned.recorder, window, model, kReaders};
    pthread_t readers[kReaders];
    for (int k = 0; k < kReaders; ++k) {
      CHECK(pthread_create(readers + k, NULL, read_repeatedly, &shared) == 0);
    }
    write_until_read(&shared);
    for (int k = 0; k < kReaders; ++k) CHECK(pthread_join(readers[k], NULL) == 0);
    free(owned.memory);
  }
  dissipa_system_free(model);
  return 0;
}
