/* The recorder never allocates, and the rest fails without a leak when one does. It replaces
 * glibc's allocator, and exits with 77 where it cannot: elsewhere, or under a sanitizer. */
#define _POSIX_C_SOURCE 200809L
#include <errno.h>
#include <pthread.h>

#include "support.h"

#if defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define SANITIZED
#endif
#endif

#if !defined(__GLIBC__) || defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || \
    defined(SANITIZED)

int main(void) { return 77; }

#else

/* Other libraries must see the replacements, whatever the default visibility is. */
#define EXPORTED __attribute__((visibility("default")))

/* NOLINTBEGIN(bugprone-reserved-identifier) */
void* __libc_malloc(size_t size);
void* __libc_calloc(size_t count, size_t size);
void* __libc_realloc(void* memory, size_t size);
void* __libc_memalign(size_t alignment, size_t size);
void __libc_free(void* memory);
/* NOLINTEND(bugprone-reserved-identifier) */

static volatile long allocations = 0;
static volatile long first_failure = -1; /* That allocation fails, and all after it. */

static int granted(void) {
  const long number = allocations++;
  return first_failure < 0 || number < first_failure;
}

static volatile long live = 0;

static void* counted(void* memory) {
  live += memory != NULL;
  return memory;
}

EXPORTED void free(void* memory) {
  live -= memory != NULL;
  __libc_free(memory);
}
EXPORTED void* malloc(size_t size) { return counted(granted() ? __libc_malloc(size) : NULL); }
EXPORTED void* calloc(size_t count, size_t size) {
  return counted(granted() ? __libc_calloc(count, size) : NULL);
}
EXPORTED void* realloc(void* memory, size_t size) {
  if (!granted()) return NULL;
  void* moved = counted(__libc_realloc(memory, size));
  live -= memory != NULL;
  return moved;
}
EXPORTED void* aligned_alloc(size_t alignment, size_t size) {
  return counted(granted() ? __libc_memalign(alignment, size) : NULL);
}
EXPORTED int posix_memalign(void** memory, size_t alignment, size_t size) {
  *memory = aligned_alloc(alignment, size);
  return *memory == NULL ? ENOMEM : 0;
}

enum { kSamples = 200, kDepth = 6, kHorizon = 8 };

static double frames[2 * kSamples], u[kSamples], y[kSamples];
static Owned owned;
static dissipa_system *exact, *noisy, *loop;

/* Runs on a new thread, whose first calls must not allocate either. */
static void* record(void* argument) {
  const dissipa_recorder_settings settings = {sizeof settings, *(const int64_t*)argument};
  const float floats[] = {1, 2, NAN, 4};
  const int16_t words[] = {1, 2};
  Owned copy = {malloc(1 << 16), 1 << 16, NULL};
  void* memory = malloc(1 << 16);
  void* summary = malloc(1 << 16);
  dissipa_recorder* recorder = NULL;
  uint64_t length = 0;

  const long before = allocations;
  OK(dissipa_recorder_init(1, 1, kDepth, &settings, memory, 1 << 16, &recorder));
  for (int count = 0; count <= kSamples; count += 1 + count / 2) {
    OK(dissipa_recorder_push_double(recorder, frames, count));
    OK(dissipa_recorder_push_float(recorder, floats, 1));
    OK(dissipa_recorder_push_int16(recorder, words, 1));
    CHECK(dissipa_recorder_push_float(recorder, floats, 2) == DISSIPA_ERROR_SAMPLE);
    OK(dissipa_recorder_snapshot(recorder, copy.memory, copy.bytes, &copy.recorder));
    OK(dissipa_recorder_new_experiment(recorder));
    OK(dissipa_recorder_export(recorder, 0, summary, 1 << 16, &length));
    OK(dissipa_recorder_import(summary, length, copy.memory, copy.bytes, NULL, &copy.recorder));
  }
  OK(dissipa_recorder_reset(recorder));
  CHECK(allocations == before);
  free(summary);
  free(memory);
  free(copy.memory);
  return NULL;
}

enum { kCalls = 22 };

/* Makes one of the calls that allocate, and frees what it made. */
static dissipa_status call(int which) {
  const double one[] = {1, 0.5}, zero = 0, less = -0.5;
  const int64_t samples = kSamples;
  const dissipa_system* systems[] = {noisy};
  double w[kHorizon], z[kHorizon];
  int32_t stable = 0;
  dissipa_system* system = NULL;
  dissipa_result* result = NULL;
  dissipa_constraints* constraints = NULL;
  dissipa_nullspace* nullspace = NULL;
  dissipa_status status = DISSIPA_OK;
  switch (which) {
      /* clang-format off */
    case 0: status = dissipa_plant_from_recorder(owned.recorder, NULL, &system); break;
    case 1: status = dissipa_plant_from_arrays(1, 1, 1, &samples, u, y, NULL, &system); break;
    case 2: status = dissipa_tf(one, 1, one, 2, &system); break;
    case 3: status = dissipa_ss(1, 1, 1, one, one, one, one, &system); break;
    case 4: status = dissipa_mixed_sensitivity(noisy, exact, NULL, NULL, NULL, &system); break;
    case 5: status = dissipa_interconnect(systems, 1, 1, 1, &zero, one, one, one, &system); break;
    case 6: status = dissipa_stability(noisy, 0.95, &stable, NULL); break;
    case 7: status = dissipa_l2_gain(noisy, kHorizon, 0.95, &result); break;
    case 8: status = dissipa_check_dissipativity(loop, one, one, one, INFINITY, 0.95, &result); break;
    case 9: status = dissipa_passivity_index(loop, DISSIPA_INDEX_OUTPUT, 8, 0.95, &result); break;
    case 10: status = dissipa_worst_case(loop, one, one, one, kHorizon, w, 8, z, 8); break;
    case 11: status = dissipa_constraints_create(loop, kHorizon, &constraints); break;
    case 12: status = dissipa_pid(1, 1, 1, 1, 1, &system); break;
    case 13: status = dissipa_series(noisy, exact, &system); break;
    case 14: status = dissipa_margins(noisy, exact, 0, 0.95, &result); break;
    case 15: status = dissipa_disk_margin(noisy, exact, 1, 0, 0.95, &result); break;
    case 16: status = dissipa_step_response(noisy, 0, 0, 0, 0.95, &result); break;
    case 17: status = dissipa_frequency_response(noisy, 0, 0, one, 2, 0.95, &result); break;
    case 18: status = dissipa_violating_bands(noisy, one, &zero, &less, 0.95, &result); break;
    case 19: status = dissipa_excitation(DISSIPA_SIGNAL_MULTISINE, 8, 1, 0, 3, 0, w, 8); break;
    case 20: status = dissipa_tune(systems, 1, 0, NULL, NULL, NULL, NULL, NULL, &system); break;
    default: status = dissipa_nullspace_create(loop, kHorizon, &nullspace); break;
      /* clang-format on */
  }
  CHECK(status == DISSIPA_OK || !(system || result || constraints || nullspace));
  dissipa_system_free(system);
  dissipa_result_free(result);
  dissipa_constraints_free(constraints);
  dissipa_nullspace_free(nullspace);
  return status;
}

/* Fails each of a call's first allocations, and then a spread of `trials` over the rest. */
static void test_shortage(int which, long trials) {
  allocations = 0;
  OK(call(which));
  const long needed = allocations;
  CHECK(needed > 0);
  for (long k = 0; k < needed; k += k < trials ? 1 : 1 + needed / trials) {
    allocations = 0;
    const long before = live;
    first_failure = k;
    const dissipa_status status = call(which);
    first_failure = -1;
    CHECK(status == DISSIPA_ERROR_MEMORY && strstr(dissipa_last_error(), "Memory") != NULL);
    if (live != before)
      fprintf(stderr, "call %d, allocation %ld: %ld leak\n", which, k, live - before);
    CHECK(live == before);
  }
}

/* An argument sets the number of trials, for a more thorough run. */
int main(int argc, char** argv) {
  simulate(frames, kSamples, 1, 0.05, 1);
  for (int t = 0; t < kSamples; ++t) {
    u[t] = frames[2 * t];
    y[t] = frames[2 * t + 1];
  }
  for (int64_t window = 0; window <= 100; window += 100) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, record, &window) == 0 && pthread_join(thread, NULL) == 0);
  }

  const int64_t samples = kSamples;
  noisy = batch_plant(frames, 1, &samples);
  simulate(frames, kSamples, 1, 0, 1);
  owned = new_recorder(kDepth, 0);
  OK(dissipa_recorder_push_double(owned.recorder, frames, kSamples));
  exact = recorded_plant(owned.recorder);
  loop = paper_loop(exact);
  const long trials = argc > 1 ? strtol(argv[1], NULL, 10) : 20;
  CHECK(trials > 0);
  for (int which = 0; which < kCalls; ++which) test_shortage(which, trials);

  CHECK(close_to(gain_of(loop, 37).value, PAPER_GAIN, 1e-9));
  CHECK(close_to(paper_gain(recorded_plant(owned.recorder)).value, PAPER_GAIN, 1e-9));
  dissipa_system_free(loop);
  dissipa_system_free(exact);
  dissipa_system_free(noisy);
  free(owned.memory);
  return 0;
}

#endif
