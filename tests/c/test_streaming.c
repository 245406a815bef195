/* Streaming gives the batch answer, whatever the block size and the type of the samples. */
#include "support.h"

enum { kSamples = 1000, kDepth = 10 };

static double frames[2 * kSamples];

static void push_in_blocks(dissipa_recorder* recorder, const double* first, int count, int block) {
  for (int t = 0; t < count; t += block) {
    OK(dissipa_recorder_push_double(recorder, first + 2 * t,
                                    count - t < block ? count - t : block));
  }
}

static void test_block_sizes(dissipa_recorder* recorder, double noise) {
  const int blocks[] = {1, 7, 32, 333, kSamples};
  const int64_t samples = kSamples;
  simulate(frames, kSamples, 1, noise, 1);
  const Figure batch = paper_gain(batch_plant(frames, 1, &samples));
  double first = 0;
  for (int k = 0; k < 5; ++k) {
    OK(dissipa_recorder_reset(recorder));
    push_in_blocks(recorder, frames, kSamples, blocks[k]);
    CHECK(frames_in(recorder) == kSamples);
    const double gain = paper_gain(recorded_plant(recorder)).value;
    if (k == 0) first = gain;
    CHECK(close_to(gain, first, 1e-9));
    if (noise == 0) {
      CHECK(close_to(gain, batch.value, 1e-9) && close_to(gain, PAPER_GAIN, 1e-9));
    } else {
      CHECK(batch.low < gain && gain < batch.high);
    }
  }
}

/* y(t) = 3 u(t) + u(t - 1) on whole numbers is exact in every type, and has the gain 4. */
static void test_sample_types(dissipa_recorder* recorder) {
  int16_t words[2 * 200];
  float floats[2 * 200];
  uint64_t seed = 2;
  for (int t = 0; t < 200; ++t) {
    words[2 * t] = (int16_t)(8000 * draw(&seed));
    words[2 * t + 1] = (int16_t)(3 * words[2 * t] + (t > 0 ? words[2 * t - 2] : 0));
  }
  for (int k = 0; k < 2 * 200; ++k) floats[k] = words[k];
  OK(dissipa_recorder_reset(recorder));
  OK(dissipa_recorder_push_int16(recorder, words, 90));
  OK(dissipa_recorder_push_float(recorder, floats + 2 * 90, 110));
  dissipa_system* plant = recorded_plant(recorder);
  CHECK(close_to(gain_of(plant, INFINITY).value, 4, 1e-9));
  dissipa_system_free(plant);
}

static void test_experiments_and_snapshots(dissipa_recorder* recorder) {
  const double bad[] = {1, NAN};
  OK(dissipa_recorder_reset(recorder));
  for (uint64_t seed = 1; seed <= 3; ++seed) {
    simulate(frames, 100, 1, 0, seed);
    OK(dissipa_recorder_new_experiment(recorder));
    push_in_blocks(recorder, frames, 50, 9);
    CHECK(dissipa_recorder_push_double(recorder, bad, 1) == DISSIPA_ERROR_SAMPLE);
    push_in_blocks(recorder, frames + 2 * 50, 50, 9);
  }
  Owned copy = new_recorder(kDepth, 0);
  OK(dissipa_recorder_snapshot(recorder, copy.memory, copy.bytes, &copy.recorder));
  OK(dissipa_recorder_reset(recorder));
  CHECK(frames_in(recorder) == 0 && frames_in(copy.recorder) == 300);
  CHECK(close_to(paper_gain(recorded_plant(copy.recorder)).value, PAPER_GAIN, 1e-9));
  free(copy.memory);
}

static void test_window_forgets(void) {
  enum { kWindow = 400 };
  const Owned owned = new_recorder(kDepth, kWindow);
  simulate(frames, kSamples, 1000, 0, 4);
  push_in_blocks(owned.recorder, frames, 777, 13);
  simulate(frames, kWindow, 1, 0, 5);
  push_in_blocks(owned.recorder, frames, kWindow, 13);
  CHECK(frames_in(owned.recorder) <= kWindow && frames_in(owned.recorder) >= kWindow * 3 / 4);
  CHECK(close_to(paper_gain(recorded_plant(owned.recorder)).value, PAPER_GAIN, 1e-9));
  free(owned.memory);
}

/* Pushes experiments of 100 frames, and checks that no more than the window counts. */
static void push_experiments(dissipa_recorder* recorder, int count, double gain, int64_t window) {
  for (int k = 0; k < count; ++k) {
    simulate(frames, 100, gain, 0, (uint64_t)k);
    OK(dissipa_recorder_new_experiment(recorder));
    push_in_blocks(recorder, frames, 100, 13);
    CHECK(frames_in(recorder) <= window);
  }
}

static void check_holds(dissipa_recorder* recorder, int64_t least, int64_t most) {
  CHECK(least <= frames_in(recorder) && frames_in(recorder) <= most);
  CHECK(close_to(paper_gain(recorded_plant(recorder)).value, PAPER_GAIN, 1e-9));
}

static void test_window_of_many_experiments(void) {
  enum { kWindow = 10001 };
  const Owned owned = new_recorder(kDepth, kWindow);
  Owned copy = new_recorder(kDepth, kWindow);
  push_experiments(owned.recorder, 50, 1000, kWindow);
  CHECK(frames_in(owned.recorder) == 5000);
  push_experiments(owned.recorder, 101, 1, kWindow);
  check_holds(owned.recorder, 7501, kWindow);
  OK(dissipa_recorder_snapshot(owned.recorder, copy.memory, copy.bytes, &copy.recorder));
  CHECK(frames_in(copy.recorder) == frames_in(owned.recorder));
  push_experiments(copy.recorder, 30, 1, kWindow);
  check_holds(copy.recorder, 7501, kWindow);
  OK(dissipa_recorder_reset(owned.recorder));
  push_experiments(owned.recorder, 3, 1, kWindow);
  check_holds(owned.recorder, 300, 300);
  free(copy.memory);
  free(owned.memory);
}

/* Programs written for release 0.1.0 may have buffers of this size, which must always serve. */
static void test_compact_recorders(void) {
  enum { kWindow = 803, kBytes = 27408 };
  static double first[kBytes / sizeof(double)], second[kBytes / sizeof(double)];
  const dissipa_recorder_settings settings = {sizeof settings, kWindow};
  dissipa_recorder *compact = NULL, *copy = NULL;
  CHECK(dissipa_recorder_init(1, 1, kDepth, &settings, first, kBytes - 1, &compact) ==
        DISSIPA_ERROR_BUFFER);
  OK(dissipa_recorder_init(1, 1, kDepth, &settings, first, kBytes, &compact));
  const Owned full = new_recorder(kDepth, kWindow);
  dissipa_recorder* const recorders[] = {compact, full.recorder};
  for (int k = 0; k < 2; ++k) {
    push_experiments(recorders[k], 20, 1000, kWindow);
    push_experiments(recorders[k], 4, 1, kWindow);
    CHECK(dissipa_recorder_snapshot(recorders[k], second, kBytes - 1, &copy) ==
          DISSIPA_ERROR_BUFFER);
    OK(dissipa_recorder_snapshot(recorders[k], second, kBytes, &copy));
    check_holds(copy, k == 0 ? 400 : 200, 400);

    /* Within one experiment the window is kept, also by a snapshot that is fed further. */
    simulate(frames, kSamples, 1, 0, 9);
    OK(dissipa_recorder_new_experiment(recorders[k]));
    OK(dissipa_recorder_snapshot(recorders[k], second, kBytes, &copy));
    for (int t = 0; t < kSamples; ++t) {
      OK(dissipa_recorder_push_double(copy, frames + 2 * t, 1));
      CHECK(frames_in(copy) <= kWindow);
    }
    check_holds(copy, 603, kWindow);
    push_in_blocks(recorders[k], frames, kSamples, 13);
    OK(dissipa_recorder_snapshot(recorders[k], second, kBytes, &copy));
    check_holds(copy, 603, kWindow);
  }
  free(full.memory);
}

int main(void) {
  const Owned owned = new_recorder(kDepth, 0);
  test_block_sizes(owned.recorder, 0);
  test_block_sizes(owned.recorder, 0.05);
  test_sample_types(owned.recorder);
  test_experiments_and_snapshots(owned.recorder);
  free(owned.memory);
  test_window_forgets();
  test_window_of_many_experiments();
  test_compact_recorders();
  return 0;
}
