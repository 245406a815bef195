/* dissipa: whether a closed loop meets its specification, from a measured record. C99.
 *
 * Status. A function that can fail returns DISSIPA_OK or an error. It then sets a handle that it
 * was to make to null, and leaves its other outputs alone. The library never prints, aborts or
 * throws. What the mathematics finds, such as an unstable loop, is a result and not an error.
 *
 * Arrays. Matrices are stored by rows. A signal has one row a sample and one column a channel.
 * An array without entries may be null. The library keeps no pointer to an array.
 *
 * Horizon. The number of samples from rest: a whole number from 1 to 1e12, or INFINITY.
 * Confidence. The probability of an interval: from 0.5 to 0.9999, such as 0.95.
 *
 * Units. Frequencies are in rad/sample, and times in samples, unless a function takes a sample
 * time.
 *
 * Settings. Null gives the defaults. Otherwise fill the struct with zeros, which are the defaults,
 * and set `size` to its sizeof. Later versions add fields only at the end.
 *
 * Threads. Systems, results, constraints and nullspaces never change, so threads may share them.
 * Each is independent of the handles that it was made from. For recorders, see below.
 *
 * Memory. The dissipa_recorder_ functions, dissipa_version and dissipa_status_message never
 * allocate, and need no operating system. The others may use the heap. When it runs out they return
 * DISSIPA_ERROR_MEMORY; all handles stay valid, and nothing leaks.
 */
#ifndef DISSIPA_DISSIPA_H
#define DISSIPA_DISSIPA_H

#include <stdint.h>

#define DISSIPA_VERSION_MAJOR 0
#define DISSIPA_VERSION_MINOR 1
#define DISSIPA_VERSION_PATCH 0
#define DISSIPA_VERSION \
  (DISSIPA_VERSION_MAJOR * 10000 + DISSIPA_VERSION_MINOR * 100 + DISSIPA_VERSION_PATCH)

/* Only the build of the DLL defines DISSIPA_EXPORTS. Its users, and those of the static library,
 * define nothing. */
#ifndef DISSIPA_API
#if defined(_WIN32) && defined(DISSIPA_EXPORTS)
#define DISSIPA_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define DISSIPA_API __attribute__((visibility("default")))
#else
#define DISSIPA_API
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Version and errors ---- */

typedef int32_t dissipa_status;

#define DISSIPA_OK 0
#define DISSIPA_ERROR_NULL 1       /* A pointer that is needed is null. */
#define DISSIPA_ERROR_SIZE 2       /* A count is negative, past a limit, or overflows. */
#define DISSIPA_ERROR_BUFFER 3     /* A buffer is too small, or overlaps the recorder. */
#define DISSIPA_ERROR_ALIGNMENT 4  /* A buffer or an array is misaligned. */
#define DISSIPA_ERROR_HANDLE 5     /* The pointer is no handle of that kind. */
#define DISSIPA_ERROR_SETTINGS 6   /* A settings struct has a wrong size or an unknown value. */
#define DISSIPA_ERROR_SHAPE 7      /* A recorder's channels, depth or window are out of range. */
#define DISSIPA_ERROR_SAMPLE 8     /* A pushed sample is NaN, infinite or past 1e100. */
#define DISSIPA_ERROR_DATA 9       /* The record does not give a plant. */
#define DISSIPA_ERROR_MODEL 10     /* A model, loop, supply, horizon or confidence is wrong. */
#define DISSIPA_ERROR_MEMORY 11    /* An allocation failed. */
#define DISSIPA_ERROR_INTERNAL 12  /* A fault in the library. */
#define DISSIPA_ERROR_SUMMARY 13   /* The bytes to import are damaged, cut short or too many. */
#define DISSIPA_ERROR_NEWER 14     /* The bytes to import come from a newer version. */
#define DISSIPA_ERROR_CANCELLED 15 /* The progress callback cancelled the call. */

/* A verdict is one of three values, so compare it with DISSIPA_YES. */
#define DISSIPA_NO 0
#define DISSIPA_YES 1
#define DISSIPA_UNDECIDED (-1) /* The noise in the record leaves it open. */

/* The DISSIPA_VERSION of the library that is running. */
DISSIPA_API int32_t dissipa_version(void);

/* What a status means. The text is static, and never null. */
DISSIPA_API const char* dissipa_status_message(dissipa_status status);

/* The cause and cure of the failure of this thread's latest call that returned a status; empty if
 * it succeeded. The next such call overwrites it. The dissipa_recorder_ functions leave it alone:
 * dissipa_status_message says all about their errors. */
DISSIPA_API const char* dissipa_last_error(void);

/* ---- Progress and cancellation ---- */

/* `share` is roughly how much of the call is done, from 0 to 1, and never falls. `stage` is a
 * static text. Return 0 to go on; anything else ends the call with DISSIPA_ERROR_CANCELLED. It must
 * not throw. */
typedef int32_t (*dissipa_progress_callback)(void* state, double share, const char* stage);

/* From now on, this thread's calls that search or estimate call `callback`, on this thread: at each
 * new stage, and about every 10 ms between. Null ends that. To cancel from another thread, have the
 * callback return a flag. */
DISSIPA_API void dissipa_set_progress(dissipa_progress_callback callback, void* state);

/* ---- The recorder ----
 *
 * A summary of a stream of frames, of fixed size, in the caller's memory. A frame is one sample of
 * each channel, inputs first. Nothing needs freeing but that memory.
 *
 * One thread at a time, the writer, calls push, new_experiment, reset and frames. These never
 * allocate, lock, wait or call the system. Meanwhile any threads may call
 * dissipa_recorder_snapshot, dissipa_recorder_export and dissipa_plant_from_recorder. These readers
 * may spin while they wait for one new_experiment or for each other, so do not let one preempt the
 * writer, or another reader, on the same core. Do not copy the memory of a recorder that is in use:
 * export it.
 */

typedef struct dissipa_recorder dissipa_recorder;

#define DISSIPA_RECORDER_ALIGNMENT 8

typedef struct dissipa_recorder_settings {
  uint64_t size;
  /* To follow a plant that changes: only the latest frames count, at most this many and at least
   * three quarters of it; see dissipa_recorder_full_size. From 8 * depth * channels up; 0 keeps all
   * frames. */
  int64_t window;
} dissipa_recorder_settings;

/* The bytes that a recorder, or a snapshot of it, needs. There are at most 32 channels. The depth
 * is from 2 to 512, and depth * channels at most 1024. For exact data choose it well above the
 * plant's lag, and for noisy data above the frames that its response takes to sink into the noise.
 */
DISSIPA_API dissipa_status dissipa_recorder_size(int32_t inputs, int32_t outputs, int32_t depth,
                                                 const dissipa_recorder_settings* settings,
                                                 uint64_t* bytes);

/* The bytes with which a window holds any number of experiments. With fewer, a recorder with a
 * window is compact: it keeps at most the latest four experiments, so it is sure to hold three
 * quarters of the window only within one. Without a window the two sizes are the same. */
DISSIPA_API dissipa_status dissipa_recorder_full_size(int32_t inputs, int32_t outputs,
                                                      int32_t depth,
                                                      const dissipa_recorder_settings* settings,
                                                      uint64_t* bytes);

/* Makes an empty recorder in `memory`, which is aligned to DISSIPA_RECORDER_ALIGNMENT. */
DISSIPA_API dissipa_status dissipa_recorder_init(int32_t inputs, int32_t outputs, int32_t depth,
                                                 const dissipa_recorder_settings* settings,
                                                 void* memory, uint64_t bytes,
                                                 dissipa_recorder** recorder);

/* Adds `count` interleaved frames, at a cost of O(depth * channels^2) each.
 * On DISSIPA_ERROR_SAMPLE none of the block is taken, and the summary is as before. If you then
 * drop frames, call dissipa_recorder_new_experiment, since the next does not follow the last. */
DISSIPA_API dissipa_status dissipa_recorder_push_double(dissipa_recorder* recorder,
                                                        const double* frames, int64_t count);
DISSIPA_API dissipa_status dissipa_recorder_push_float(dissipa_recorder* recorder,
                                                       const float* frames, int64_t count);
DISSIPA_API dissipa_status dissipa_recorder_push_int16(dissipa_recorder* recorder,
                                                       const int16_t* frames, int64_t count);

/* Says that the next frame does not follow the last. Costs O((depth * channels)^2). */
DISSIPA_API dissipa_status dissipa_recorder_new_experiment(dissipa_recorder* recorder);

/* Forgets all frames. Costs O(depth * channels^2). */
DISSIPA_API dissipa_status dissipa_recorder_reset(dissipa_recorder* recorder);

/* The number of frames that count now. Another thread than the writer asks a snapshot. */
DISSIPA_API dissipa_status dissipa_recorder_frames(dissipa_recorder* recorder, int64_t* frames);

/* Makes, in other memory of the same size, an independent recorder with all that the writer's
 * finished calls have given this one. Memory that fits only a compact recorder gets one, with the
 * latest frames that it can hold. */
DISSIPA_API dissipa_status dissipa_recorder_snapshot(dissipa_recorder* recorder, void* memory,
                                                     uint64_t bytes, dissipa_recorder** snapshot);

/* The most bytes that dissipa_recorder_export can write for this recorder. */
DISSIPA_API dissipa_status dissipa_recorder_export_size(dissipa_recorder* recorder,
                                                        uint64_t* bytes);

/* Writes the summary as `length` bytes that any machine, Python and the command line read. `data`
 * has `room` bytes, of any alignment. The sample time, in seconds, travels with it; give 0 if it is
 * unknown. One that is negative or not finite is DISSIPA_ERROR_SETTINGS. */
DISSIPA_API dissipa_status dissipa_recorder_export(dissipa_recorder* recorder, double sample_time,
                                                   void* data, uint64_t room, uint64_t* length);

/* The bytes of memory that dissipa_recorder_import needs for this summary. */
DISSIPA_API dissipa_status dissipa_recorder_import_size(const void* data, uint64_t length,
                                                        uint64_t* bytes);

/* Makes, in `memory`, a recorder that goes on where the exported one was. `length` is exactly what
 * was exported. `sample_time` may be null. */
DISSIPA_API dissipa_status dissipa_recorder_import(const void* data, uint64_t length, void* memory,
                                                   uint64_t bytes, double* sample_time,
                                                   dissipa_recorder** recorder);

/* ---- Systems: plants, models and loops ----
 *
 * All are discrete, with one sample time. Models that were sampled at different ones do not go
 * together; a plant and the other models know of none. Every analysis takes any of them.
 */

typedef struct dissipa_system dissipa_system;

typedef struct dissipa_plant_settings {
  uint64_t size;
  int64_t order;       /* 0 finds it from the record. */
  int64_t depth;       /* 0 finds it from the record, or takes the recorder's. */
  int64_t feedthrough; /* Of a noisy plant: 1 if it has one, -1 if it has none; 0 finds out. */
  int64_t rest;        /* 1 if each experiment starts in equilibrium, -1 if not; 0 finds out. */
  int64_t stable;      /* 1 if the plant is known to be stable, -1 if unstable; 0 finds out. */
} dissipa_plant_settings;

/* The plant that a record shows. The experiments follow each other in u and y, and experiment k has
 * samples[k] rows. */
DISSIPA_API dissipa_status dissipa_plant_from_arrays(int32_t inputs, int32_t outputs,
                                                     int32_t experiments, const int64_t* samples,
                                                     const double* u, const double* y,
                                                     const dissipa_plant_settings* settings,
                                                     dissipa_system** plant);

/* The same, with the excitation from outside the loop, which is free of the noise and serves as an
 * instrument. It has the rows of u, and `references` channels; 0 means that there is none. */
DISSIPA_API dissipa_status dissipa_plant_with_reference(int32_t inputs, int32_t outputs,
                                                        int32_t references, int32_t experiments,
                                                        const int64_t* samples, const double* u,
                                                        const double* y, const double* reference,
                                                        const dissipa_plant_settings* settings,
                                                        dissipa_system** plant);

/* The plant that a recorder shows now. It takes its own snapshot, so pushing may go on. */
DISSIPA_API dissipa_status dissipa_plant_from_recorder(dissipa_recorder* recorder,
                                                       const dissipa_plant_settings* settings,
                                                       dissipa_system** plant);

/* Of a plant only. `exact` is 1 if no noise above rounding was found. Any output may be null. */
DISSIPA_API dissipa_status dissipa_plant_info(const dissipa_system* plant, int32_t* exact,
                                              int32_t* lag, int32_t* depth, int64_t* samples);

/* Of a plant only: for each input, the samples by which it is held back. `length` is the room in
 * `dead_time`, at least the number of inputs. */
DISSIPA_API dissipa_status dissipa_plant_dead_time(const dissipa_system* plant, int64_t* dead_time,
                                                   int64_t length);

/* What a record showed about its own quality. Each is a list of numbers; a flag is 0 or 1. */
#define DISSIPA_DIAGNOSTIC_NOISE_LEVEL 0 /* For each output, the RMS of what nothing predicts. */
#define DISSIPA_DIAGNOSTIC_FIT                                       \
  1 /* For each output, the simulation's RMS error over its own RMS. \
     */
#define DISSIPA_DIAGNOSTIC_HELD_OUT_FIT 2 /* The same on samples left out; none if too few. */
#define DISSIPA_DIAGNOSTIC_INPUT_OFFSET 3 /* The operating point. */
#define DISSIPA_DIAGNOSTIC_OUTPUT_OFFSET 4
#define DISSIPA_DIAGNOSTIC_SINGULAR_VALUES 5 /* As many as the order stand out. */
#define DISSIPA_DIAGNOSTIC_EXCITATION                         \
  6 /* The depth to which the input is persistently exciting. \
     */
#define DISSIPA_DIAGNOSTIC_UNEXCITED_BANDS 7 /* The low and the high end of each. */
#define DISSIPA_DIAGNOSTIC_CHECKED 8         /* A flag: 0 leaves the tests below empty. */
#define DISSIPA_DIAGNOSTIC_WHITENESS 9 /* The chance of errors this correlated with their past, */
#define DISSIPA_DIAGNOSTIC_INDEPENDENCE 10 /* and with past inputs. */
#define DISSIPA_DIAGNOSTIC_OUTLIERS 11     /* The experiment and the row of each, from 0. */
#define DISSIPA_DIAGNOSTIC_CLIPPED 12      /* The channels that are, from 0, inputs first. */
#define DISSIPA_DIAGNOSTIC_DRIFT 13        /* Flags. */
#define DISSIPA_DIAGNOSTIC_NONLINEAR 14
#define DISSIPA_DIAGNOSTIC_FEEDBACK 15
/* Where the record disagrees with the plant: the output, the input, and the ends of each band. */
#define DISSIPA_DIAGNOSTIC_CONTRADICTED 16

/* Of a plant only: copies the `count` numbers of a diagnostic to `values`, which has room for
 * `room`. With null `values`, it gives the count alone. `count` may be null. */
DISSIPA_API dissipa_status dissipa_plant_diagnostic(const dissipa_system* plant, int32_t diagnostic,
                                                    double* values, int64_t room, int64_t* count);

/* The frequency response that a record shows without a model, at the `lines` frequencies that it
 * excites. The record is as for dissipa_plant_with_reference. `rest` is 1 if each experiment starts
 * in equilibrium, which a step, a pulse or a hit needs, and else 0.
 *
 * The arrays have room for `room` lines: at least half the longest experiment's samples, plus one.
 * A line has one frequency, in rad/sample; outputs x inputs values, each a real and then an
 * imaginary part; and outputs x inputs deviations, the RMS size of each value's error. */
DISSIPA_API dissipa_status dissipa_measured_response(
    int32_t inputs, int32_t outputs, int32_t references, int32_t experiments,
    const int64_t* samples, const double* u, const double* y, const double* reference, int32_t rest,
    int64_t room, double* frequencies, double* values, double* deviations, int64_t* lines);

/* x(t + 1) = a x(t) + b u(t), y(t) = c x(t) + d u(t). An order of 0 gives the static gain d. */
DISSIPA_API dissipa_status dissipa_ss(int32_t order, int32_t inputs, int32_t outputs,
                                      const double* a, const double* b, const double* c,
                                      const double* d, dissipa_system** model);

/* A transfer function of one input and one output, in descending powers of z. */
DISSIPA_API dissipa_status dissipa_tf(const double* numerator, int32_t numerator_length,
                                      const double* denominator, int32_t denominator_length,
                                      dissipa_system** model);

#define DISSIPA_METHOD_TUSTIN 0 /* Suits a controller or a filter. */
#define DISSIPA_METHOD_HOLD                                            \
  1 /* The zero-order hold. Suits a plant, and is exact for any delay. \
     */
#define DISSIPA_METHOD_EULER 2
#define DISSIPA_METHOD_BACKWARD 3

/* The continuous model dx/dt = a x + b u(t - delay), y = c x + d u(t - delay), made discrete. Times
 * are in seconds. Tustin's method keeps the response at `prewarp`, in Hz, unless that is 0. */
DISSIPA_API dissipa_status dissipa_continuous_ss(int32_t order, int32_t inputs, int32_t outputs,
                                                 const double* a, const double* b, const double* c,
                                                 const double* d, double delay, double sample_time,
                                                 int32_t method, double prewarp,
                                                 dissipa_system** model);

/* The same for a transfer function in descending powers of s. */
DISSIPA_API dissipa_status dissipa_continuous_tf(const double* numerator, int32_t numerator_length,
                                                 const double* denominator,
                                                 int32_t denominator_length, double delay,
                                                 double sample_time, int32_t method, double prewarp,
                                                 dissipa_system** model);

/* kp + ki / s + kd s / (filter_time s + 1), by Tustin's method. Times are in seconds. Only a
 * derivative needs a filter_time. */
DISSIPA_API dissipa_status dissipa_pid(double kp, double ki, double kd, double filter_time,
                                       double sample_time, dissipa_system** model);

/* `first` drives `second`, as a PID does a notch. Two models give a model, and else a loop. */
DISSIPA_API dissipa_status dissipa_series(const dissipa_system* first, const dissipa_system* second,
                                          dissipa_system** series);

/* The loop from r to the given ones of [ws e; wu u; wt y], with e = r - y and u = controller e.
 * Weights are models, or null. A 1 x 1 weight acts on every channel. No weight means ws = 1. */
DISSIPA_API dissipa_status dissipa_mixed_sensitivity(
    const dissipa_system* plant, const dissipa_system* controller, const dissipa_system* ws,
    const dissipa_system* wu, const dissipa_system* wt, dissipa_system** loop);

/* The loop from w to z. The plant maps u to y, `generalized` maps (y, w, f) to (u, z, e), and the
 * controller maps e to f. With a null controller, `generalized` maps (y, w) to (u, z). */
DISSIPA_API dissipa_status dissipa_lft(const dissipa_system* plant,
                                       const dissipa_system* generalized,
                                       const dissipa_system* controller, dissipa_system** loop);

/* Any wiring of `count` systems, from `inputs` signals w to `outputs` signals z. With v all their
 * inputs and y all their outputs, in order:
 *     v = feedback y + entry w,    z = output y + direct w. */
DISSIPA_API dissipa_status dissipa_interconnect(const dissipa_system* const* systems, int32_t count,
                                                int32_t inputs, int32_t outputs,
                                                const double* feedback, const double* entry,
                                                const double* output, const double* direct,
                                                dissipa_system** loop);

/* Any output may be null. */
DISSIPA_API dissipa_status dissipa_system_size(const dissipa_system* system, int32_t* order,
                                               int32_t* inputs, int32_t* outputs);

/* Copies the matrices of dissipa_ss. A plant's have its dead time as states. The lengths are the
 * room in each array, and a null array is left out. */
DISSIPA_API dissipa_status dissipa_system_matrices(const dissipa_system* system, double* a,
                                                   int64_t a_length, double* b, int64_t b_length,
                                                   double* c, int64_t c_length, double* d,
                                                   int64_t d_length);

/* Why to doubt a plant, or the plants in a loop: one reason a line. Empty if there is none, or for
 * null. The text lives as long as the system. */
DISSIPA_API const char* dissipa_system_warnings(const dissipa_system* system);

/* What was taken for granted about those plants, in the same form. */
DISSIPA_API const char* dissipa_system_assumptions(const dissipa_system* system);

/* The code of each of those lines, one a line in the same order, such as "clipped". The wording of
 * a line may change between versions, but its code does not. Later versions may add codes. */
DISSIPA_API const char* dissipa_system_warning_codes(const dissipa_system* system);
DISSIPA_API const char* dissipa_system_assumption_codes(const dissipa_system* system);

/* Like all the _free functions, it ignores null. */
DISSIPA_API void dissipa_system_free(dissipa_system* system);

/* ---- Analyses ----
 *
 * A system has inputs w and outputs z. The supply is w'q w + 2 w's z + z'r z, where q is
 * inputs x inputs, s is inputs x outputs and r is outputs x outputs.
 */

typedef struct dissipa_result dissipa_result;

/* The verdict on internal stability, and the largest pole radius, for which null may be given. */
DISSIPA_API dissipa_status dissipa_stability(const dissipa_system* system, double confidence,
                                             int32_t* stable, double* radius);

/* The largest ratio of the norms of z and w. INFINITY where it is unbounded. */
DISSIPA_API dissipa_status dissipa_l2_gain(const dissipa_system* system, double horizon,
                                           double confidence, dissipa_result** result);

/* The value is the margin: the least total supply over w of unit energy. */
DISSIPA_API dissipa_status dissipa_check_dissipativity(const dissipa_system* system,
                                                       const double* q, const double* s,
                                                       const double* r, double horizon,
                                                       double confidence, dissipa_result** result);

#define DISSIPA_INDEX_INPUT 0  /* The largest index with sum(w'z) >= index * sum(w'w). */
#define DISSIPA_INDEX_OUTPUT 1 /* The largest index with sum(w'z) >= index * sum(z'z). */

DISSIPA_API dissipa_status dissipa_passivity_index(const dissipa_system* system, int32_t kind,
                                                   double horizon, double confidence,
                                                   dissipa_result** result);

/* The three analyses above at the infinite horizon, for steady sines from `low` to `high` alone. */
DISSIPA_API dissipa_status dissipa_l2_gain_in_band(const dissipa_system* system, double low,
                                                   double high, double confidence,
                                                   dissipa_result** result);
DISSIPA_API dissipa_status dissipa_check_dissipativity_in_band(const dissipa_system* system,
                                                               const double* q, const double* s,
                                                               const double* r, double low,
                                                               double high, double confidence,
                                                               dissipa_result** result);
DISSIPA_API dissipa_status dissipa_passivity_index_in_band(const dissipa_system* system,
                                                           int32_t kind, double low, double high,
                                                           double confidence,
                                                           dissipa_result** result);

/* The value is the supply's margin over all frequencies. The curve has the low and the high edge of
 * each band in which the supply is negative. */
DISSIPA_API dissipa_status dissipa_violating_bands(const dissipa_system* system, const double* q,
                                                   const double* s, const double* r,
                                                   double confidence, dissipa_result** result);

/* The curve has the gain at each of `count` horizons. The value is that at the last. */
DISSIPA_API dissipa_status dissipa_gain_curve(const dissipa_system* system, const double* horizons,
                                              int32_t count, double confidence,
                                              dissipa_result** result);

/* From one input to one output, each counted from 0. The curve has the magnitude and then the
 * phase, in radians, at each of `count` frequencies. The value is the gain at the infinite horizon.
 */
DISSIPA_API dissipa_status dissipa_frequency_response(const dissipa_system* system, int32_t output,
                                                      int32_t input, const double* frequencies,
                                                      int32_t count, double confidence,
                                                      dissipa_result** result);

/* The curve has that many `samples` of the response to a unit step, or for 0 as many as show it
 * settle. The value is the final one, or the last of the curve if the response returns to zero or
 * does not settle; it then has no other figures. */
DISSIPA_API dissipa_status dissipa_step_response(const dissipa_system* system, int32_t output,
                                                 int32_t input, int64_t samples, double confidence,
                                                 dissipa_result** result);

/* The margins of u = controller (r - y), opened at output `loop`, counted from 0, with the other
 * loops closed. The value is the peak sensitivity; dissipa_result_figure has the others. */
DISSIPA_API dissipa_status dissipa_margins(const dissipa_system* plant,
                                           const dissipa_system* controller, int32_t loop,
                                           double confidence, dissipa_result** result);

#define DISSIPA_AT_OUTPUT 0
#define DISSIPA_AT_INPUT 1
#define DISSIPA_LOOPS_COUPLED (-1)     /* All change, and leak into each other. */
#define DISSIPA_LOOPS_INDEPENDENT (-2) /* All change at once, each by itself. */

/* The value is the balanced disk margin m, for changes `at` the plant's output or input, in one
 * `loop` or in all. A gain may move by the factor (2 + m) / (2 - m), or a phase by 2 atan(m / 2).
 */
DISSIPA_API dissipa_status dissipa_disk_margin(const dissipa_system* plant,
                                               const dissipa_system* controller, int32_t at,
                                               int32_t loop, double confidence,
                                               dissipa_result** result);

/* The figure and its interval. For exact data and models, both ends are the figure. Any output may
 * be null. */
DISSIPA_API dissipa_status dissipa_result_value(const dissipa_result* result, double* value,
                                                double* low, double* high);

/* The frequency at which the value is reached, or -1 if there is none, as at a short horizon. */
DISSIPA_API dissipa_status dissipa_result_frequency(const dissipa_result* result,
                                                    double* frequency);

/* Of dissipa_margins. For an unstable loop, the two gain margins are the nearest factors below and
 * above 1 that make it stable, or 0 and INFINITY, and the phase margin is not positive. */
#define DISSIPA_FIGURE_GAIN_MARGIN 0       /* The factor by which the gain may rise, */
#define DISSIPA_FIGURE_LOWER_GAIN_MARGIN 1 /* and the factor to which it may fall. */
#define DISSIPA_FIGURE_PHASE_MARGIN 2      /* In degrees. */
#define DISSIPA_FIGURE_DELAY_MARGIN 3
#define DISSIPA_FIGURE_CROSSOVER 4 /* 0 if there is none. */
#define DISSIPA_FIGURE_BANDWIDTH                                  \
  5 /* 0 if there is none, and INFINITY if T never falls by 3 dB. \
     */
/* Of dissipa_step_response. */
#define DISSIPA_FIGURE_OVERSHOOT 6     /* In per cent of the final value. */
#define DISSIPA_FIGURE_RISE_TIME 7     /* From 10 % to 90 %. */
#define DISSIPA_FIGURE_SETTLING_TIME 8 /* To within 2 %. */

/* A further figure, its interval, and the frequency at which it is read, or -1. One that the result
 * lacks is DISSIPA_ERROR_MODEL. Any output may be null. */
DISSIPA_API dissipa_status dissipa_result_figure(const dissipa_result* result, int32_t figure,
                                                 double* value, double* low, double* high,
                                                 double* frequency);

/* Copies the `count` points of a curve and their intervals, to arrays with room for `room`. Any
 * output may be null. */
DISSIPA_API dissipa_status dissipa_result_curve(const dissipa_result* result, double* values,
                                                double* low, double* high, int64_t room,
                                                int64_t* count);

/* The verdicts: whether the system is internally stable, and whether a margin or an index is at
 * least zero. A gain makes no such claim, so its `holds` is DISSIPA_UNDECIDED: compare its interval
 * with your limit. Any output may be null. */
DISSIPA_API dissipa_status dissipa_result_verdicts(const dissipa_result* result, int32_t* stable,
                                                   int32_t* holds);

/* As dissipa_system_warnings, whose lines it includes. The text lives as long as the result. */
DISSIPA_API const char* dissipa_result_warnings(const dissipa_result* result);

/* Those of dissipa_system_assumptions. The text lives as long as the result. */
DISSIPA_API const char* dissipa_result_assumptions(const dissipa_result* result);

/* The code of each of those lines, as dissipa_system_warning_codes gives them. */
DISSIPA_API const char* dissipa_result_warning_codes(const dissipa_result* result);
DISSIPA_API const char* dissipa_result_assumption_codes(const dissipa_result* result);

DISSIPA_API void dissipa_result_free(dissipa_result* result);

/* The w of unit energy with the least total supply over a finite horizon, and its response z. With
 * q, s and r all null, the w that attains the gain. The lengths are the doubles that w and z have
 * room for: at least horizon * inputs and horizon * outputs. */
DISSIPA_API dissipa_status dissipa_worst_case(const dissipa_system* system, const double* q,
                                              const double* s, const double* r, double horizon,
                                              double* w, int64_t w_length, double* z,
                                              int64_t z_length);

/* ---- Design: a controller, and the input of the next experiment ---- */

#define DISSIPA_STRUCTURE_PI 0
#define DISSIPA_STRUCTURE_PID 1
#define DISSIPA_STRUCTURE_FREE 2 /* Any controller of the order in the settings, or of `start`. */

typedef struct dissipa_tuning_settings {
  uint64_t size;
  double max_sensitivity; /* A limit above 1 on the peak of S; 0 sets none. */
  /* A limit on the peak of K S. With 0, a PID under max_sensitivity and without wu is held to ten
   * times its kp; INFINITY lifts that. */
  double max_noise_gain;
  double horizon;    /* Of the weighted gain; 0 is INFINITY. */
  double confidence; /* Of the intervals that are to lie within the limits; 0 is 0.95. */
  int64_t order;
  int64_t diagonal; /* 1 if input i is driven by the error of output i alone. */
  uint64_t seed;
} dissipa_tuning_settings;

/* Searches for the best stabilising controller that serves all `count` plants. With a limit and no
 * weights, that is the PI or PID with the most integral gain. With weights, it has the least gain
 * of dissipa_mixed_sensitivity within the limits. `start` and the weights are models, or null. The
 * search is local. The controller is a model, and its warnings are those of the plants and the
 * search. */
DISSIPA_API dissipa_status dissipa_tune(const dissipa_system* const* plants, int32_t count,
                                        int32_t structure, const dissipa_system* start,
                                        const dissipa_system* ws, const dissipa_system* wu,
                                        const dissipa_system* wt,
                                        const dissipa_tuning_settings* settings,
                                        dissipa_system** controller);

/* Of a tuned PI or PID: the arguments of dissipa_pid from one error, the controller's `input`, to
 * one `output`, at this sample time. Any of the four may be null. */
DISSIPA_API dissipa_status dissipa_pid_gains(const dissipa_system* controller, int32_t output,
                                             int32_t input, double sample_time, double* kp,
                                             double* ki, double* kd, double* filter_time);

#define DISSIPA_SIGNAL_PRBS 0      /* The most power for its peak, from 0 up to the band's top. */
#define DISSIPA_SIGNAL_MULTISINE 1 /* Keeps to its band. */

/* Writes a signal with a peak of 1 that excites the band from `low` to `high`. `length` is the room
 * in u, at least samples * inputs. Equal seeds give equal signals, here and in Python. */
DISSIPA_API dissipa_status dissipa_excitation(int32_t signal, int64_t samples, int32_t inputs,
                                              double low, double high, uint64_t seed, double* u,
                                              int64_t length);

/* The samples that a plant of this order needs if they are exact, and those advised with noise.
 * Either output may be null. */
DISSIPA_API dissipa_status dissipa_samples_needed(int32_t order, int32_t inputs, int32_t outputs,
                                                  int64_t* exact, int64_t* noisy);

/* ---- The constraint matrix and its nullspace ----
 *
 * A system's trajectories from rest, over a finite horizon, are the solutions v of B v = 0, where B
 * is sparse and banded.
 */

typedef struct dissipa_constraints dissipa_constraints;
typedef struct dissipa_nullspace dissipa_nullspace;

DISSIPA_API dissipa_status dissipa_constraints_create(const dissipa_system* system, double horizon,
                                                      dissipa_constraints** constraints);

/* Of B. Any output may be null. */
DISSIPA_API dissipa_status dissipa_constraints_size(const dissipa_constraints* constraints,
                                                    int64_t* rows, int64_t* columns,
                                                    int64_t* nonzeros);

/* Copies B as compressed sparse rows, counted from 0. `starts` has room for `starts_length`
 * entries, at least rows + 1; `indices` and `values` each for `length`, at least the nonzeros. */
DISSIPA_API dissipa_status dissipa_constraints_matrix(const dissipa_constraints* constraints,
                                                      int32_t* starts, int64_t starts_length,
                                                      int32_t* indices, double* values,
                                                      int64_t length);

/* Copies the columns of B that hold w and z, as signals. The lengths are as for the worst case. */
DISSIPA_API dissipa_status dissipa_constraints_columns(const dissipa_constraints* constraints,
                                                       int64_t* w, int64_t w_length, int64_t* z,
                                                       int64_t z_length);

DISSIPA_API void dissipa_constraints_free(dissipa_constraints* constraints);

/* An orthonormal basis N of the nullspace of B, in time and memory linear in the horizon. */
DISSIPA_API dissipa_status dissipa_nullspace_create(const dissipa_system* system, double horizon,
                                                    dissipa_nullspace** nullspace);

/* N has a row for each column of B, and horizon * inputs columns. Any output may be null. */
DISSIPA_API dissipa_status dissipa_nullspace_size(const dissipa_nullspace* nullspace, int64_t* rows,
                                                  int64_t* columns);

/* y = N x, and y = N' x. The lengths are exactly those of the vectors. */
DISSIPA_API dissipa_status dissipa_nullspace_times(const dissipa_nullspace* nullspace,
                                                   const double* x, int64_t x_length, double* y,
                                                   int64_t y_length);
DISSIPA_API dissipa_status dissipa_nullspace_transposed_times(const dissipa_nullspace* nullspace,
                                                              const double* x, int64_t x_length,
                                                              double* y, int64_t y_length);

DISSIPA_API void dissipa_nullspace_free(dissipa_nullspace* nullspace);

#ifdef __cplusplus
}
#endif

#endif
