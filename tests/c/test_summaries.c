/* Summaries as bytes: whole ones go on where the recorder was, and damaged ones get an error. */
#include "damage.h"
#include "support.h"

enum { kDepth = 5, kSamples = 400, kRoom = 1 << 14 };

static double frames[2 * kSamples];
static unsigned char data[kRoom], other[kRoom];

static size_t exported(dissipa_recorder* recorder, unsigned char* place) {
  uint64_t most = 0, length = 0;
  OK(dissipa_recorder_export_size(recorder, &most));
  OK(dissipa_recorder_export(recorder, 0.25, place, most, &length));
  CHECK(length <= most && most <= kRoom);
  return (size_t)length;
}

/* Kinds: all frames, a window, and a compact window. */
static Owned filled(int kind, int samples) {
  Owned owned = new_recorder(kDepth, kind == 0 ? 0 : 300);
  if (kind == 2) {
    const dissipa_recorder_settings settings = {sizeof settings, 300};
    OK(dissipa_recorder_init(1, 1, kDepth, &settings, owned.memory, owned.bytes - 8,
                             &owned.recorder));
  }
  OK(dissipa_recorder_push_double(owned.recorder, frames + kSamples, kSamples / 2));
  OK(dissipa_recorder_new_experiment(owned.recorder));
  OK(dissipa_recorder_push_double(owned.recorder, frames, samples));
  return owned;
}

static void test_going_on(int kind, int samples) {
  const Owned owned = filled(kind, samples);
  dissipa_recorder* twin = NULL;
  void* memory = imported(data, exported(owned.recorder, data), &twin);
  CHECK(memory != NULL && frames_in(twin) == frames_in(owned.recorder));
  OK(dissipa_recorder_push_double(owned.recorder, frames + 2 * samples, 130));
  OK(dissipa_recorder_push_double(twin, frames + 2 * samples, 130));
  const size_t length = exported(owned.recorder, data);
  CHECK(exported(twin, other) == length && memcmp(data, other, length) == 0);
  CHECK(close_to(paper_gain(recorded_plant(twin)).value, PAPER_GAIN, 1e-9));
  free(memory);
  free(owned.memory);
}

static void test_arguments(void) {
  const Owned owned = filled(0, 50);
  const size_t length = exported(owned.recorder, data);
  uint64_t unchanged = 0;
  double sample_time = 0;
  dissipa_recorder* twin = NULL;
  void* memory = malloc((size_t)owned.bytes);
  CHECK(dissipa_recorder_export(owned.recorder, 0, other, length - 1, &unchanged) ==
        DISSIPA_ERROR_BUFFER);
  CHECK(dissipa_recorder_export(owned.recorder, 0, owned.memory, length, &unchanged) ==
        DISSIPA_ERROR_BUFFER);
  CHECK(dissipa_recorder_export(owned.recorder, NAN, other, kRoom, &unchanged) ==
        DISSIPA_ERROR_SETTINGS);
  CHECK(dissipa_recorder_export(owned.recorder, 0, NULL, kRoom, &unchanged) == DISSIPA_ERROR_NULL);
  CHECK(dissipa_recorder_import_size(data, length + 1, &unchanged) == DISSIPA_ERROR_SUMMARY);
  CHECK(dissipa_recorder_import_size(owned.memory, owned.bytes, &unchanged) ==
        DISSIPA_ERROR_SUMMARY);
  CHECK(unchanged == 0);
  CHECK(dissipa_recorder_import(data, length, memory, owned.bytes - 1, NULL, &twin) ==
        DISSIPA_ERROR_BUFFER);
  memcpy(other + 1, data, length);
  OK(dissipa_recorder_import(other + 1, length, memory, owned.bytes, &sample_time, &twin));
  CHECK(sample_time == 0.25);
  data[8] = 2;
  seal(data, length);
  CHECK(dissipa_recorder_import_size(data, length, &unchanged) == DISSIPA_ERROR_NEWER);
  free(memory);
  free(owned.memory);
}

static void test_damage(int kind, int trials) {
  const Owned owned = filled(kind, 50);
  const size_t length = exported(owned.recorder, data);
  uint64_t seed = (uint64_t)kind, bytes = 0;
  for (size_t cut = 0; cut < length; ++cut)
    CHECK(dissipa_recorder_import_size(data, cut, &bytes) == DISSIPA_ERROR_SUMMARY);
  int accepted = 0;
  for (int trial = 0; trial < trials; ++trial) {
    /* Most of the counts are near the start. */
    const double reach = trial % 2 == 0 ? 100 : (double)length;
    const size_t at = (size_t)((draw(&seed) + 1) / 2 * reach);
    unsigned char* copy = malloc(length);
    memcpy(copy, data, length);
    copy[at] ^= (unsigned char)(1 + (draw(&seed) + 1) * 127);
    CHECK(dissipa_recorder_import_size(copy, length, &bytes) == DISSIPA_ERROR_SUMMARY);
    seal(copy, length);
    dissipa_recorder* twin = NULL;
    void* memory = imported(copy, length, &twin);
    if (memory != NULL && ++accepted % 16 == 0) {
      dissipa_system* plant = NULL;
      const dissipa_status status = dissipa_plant_from_recorder(twin, NULL, &plant);
      CHECK(status == DISSIPA_OK || status == DISSIPA_ERROR_DATA);
      dissipa_system_free(plant);
    }
    CHECK(memory == NULL || goes_on(twin));
    free(memory);
    free(copy);
  }
  CHECK(accepted > 0 && accepted < trials);
  free(owned.memory);
}

/* An argument sets the number of trials, for a more thorough run. */
int main(int argc, char** argv) {
  const int lengths[] = {0, 1, kDepth - 1, kDepth, 35, 36, 37, 100, 250};
  simulate(frames, kSamples, 1, 0, 1);
  test_arguments();
  for (int kind = 0; kind < 3; ++kind) {
    for (size_t k = 0; k < sizeof lengths / sizeof *lengths; ++k) test_going_on(kind, lengths[k]);
    test_damage(kind, argc > 1 ? (int)strtol(argv[1], NULL, 10) : 120);
  }
  return 0;
}
