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
 * Settings. Null gives the defaults. Otherwise fill the struct with zeros, which are the defaults,
 * and set `size` to its sizeof. Later versions add fields only at the end.
 *
 * Threads. Systems, results, constraints and nullspaces never change, so threads may share them.
 * Each is independent of the handles that it was made from. For recorders, see below.
 *
 * Memory. The dissipa_recorder_ functions, dissipa_version and dissipa_status_message never
 * allocate, and need no operating system. The others may use the heap. When it runs out they return
 * DISSIPA_ERROR_MEMORY; all handles stay valid, but that call's working memory may be lost.
 */
#ifndef DISSIPA_DISSIPA_H
#define DISSIPA_DISSIPA_H

#include <stdint.h>

#define DISSIPA_VERSION_MAJOR 0
#define DISSIPA_VERSION_MINOR 1
#define DISSIPA_VERSION_PATCH 0
#define DISSIPA_VERSION \
  (DISSIPA_VERSION_MAJOR * 10000 + DISSIPA_VERSION_MINOR * 100 + DISSIPA_VERSION_PATCH)

#ifndef DISSIPA_API
#if defined(__GNUC__)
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
#define DISSIPA_ERROR_NULL 1      /* A pointer that is needed is null. */
#define DISSIPA_ERROR_SIZE 2      /* A count is negative, past a limit, or overflows. */
#define DISSIPA_ERROR_BUFFER 3    /* A buffer is too small, or overlaps the recorder. */
#define DISSIPA_ERROR_ALIGNMENT 4 /* A buffer or an array is misaligned. */
#define DISSIPA_ERROR_HANDLE 5    /* The pointer is not a recorder. */
#define DISSIPA_ERROR_SETTINGS 6  /* A settings struct has a wrong size or an unknown value. */
#define DISSIPA_ERROR_SHAPE 7     /* A recorder's channels, depth or window are out of range. */
#define DISSIPA_ERROR_SAMPLE 8    /* A pushed sample is NaN, infinite or past 1e100. */
#define DISSIPA_ERROR_DATA 9      /* The record does not give a plant. */
#define DISSIPA_ERROR_MODEL 10    /* A model, loop, supply, horizon or confidence is wrong. */
#define DISSIPA_ERROR_MEMORY 11   /* An allocation failed. */
#define DISSIPA_ERROR_INTERNAL 12 /* A fault in the library. */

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

/* ---- The recorder ----
 *
 * A summary of a stream of frames, of fixed size, in the caller's memory. A frame is one sample of
 * each channel, inputs first. Nothing needs freeing but that memory.
 *
 * One thread at a time, the writer, calls push, new_experiment, reset and frames. These never
 * allocate, lock, wait or call the system. Meanwhile any threads may call dissipa_recorder_snapshot
 * and dissipa_plant_from_recorder. These readers may spin while they wait for the writer or for
 * each other, so do not let one preempt the writer, or another reader, on the same core.
 */

typedef struct dissipa_recorder dissipa_recorder;

#define DISSIPA_RECORDER_ALIGNMENT 8

typedef struct dissipa_recorder_settings {
  uint64_t size;
  /* To follow a plant that changes: only the latest frames count, at most this many and, within one
   * experiment, at least three quarters of it. From 8 * depth * channels up; 0 keeps all frames. */
  int64_t window;
} dissipa_recorder_settings;

/* The bytes that a recorder, or a snapshot of it, needs. There are at most 32 channels. The depth
 * is from 2 to 512, and depth * channels at most 1024. Choose it well above the plant's lag. */
DISSIPA_API dissipa_status dissipa_recorder_size(int32_t inputs, int32_t outputs, int32_t depth,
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

/* Says that the next frame does not follow the last. Costs O((depth * channels)^2). A recorder with
 * a window keeps at most the latest four experiments. */
DISSIPA_API dissipa_status dissipa_recorder_new_experiment(dissipa_recorder* recorder);

/* Forgets all frames. Costs O((depth * channels)^2). */
DISSIPA_API dissipa_status dissipa_recorder_reset(dissipa_recorder* recorder);

/* The number of frames that count now. Another thread than the writer asks a snapshot. */
DISSIPA_API dissipa_status dissipa_recorder_frames(dissipa_recorder* recorder, int64_t* frames);

/* Makes, in other memory of the same size, an independent recorder with all that the writer's
 * finished calls have given this one. */
DISSIPA_API dissipa_status dissipa_recorder_snapshot(dissipa_recorder* recorder, void* memory,
                                                     uint64_t bytes, dissipa_recorder** snapshot);

/* ---- Systems: plants, models and loops ----
 *
 * All are discrete, with one sample time. Every analysis takes any of them.
 */

typedef struct dissipa_system dissipa_system;

typedef struct dissipa_plant_settings {
  uint64_t size;
  int64_t order;       /* 0 finds it from the record. */
  int64_t depth;       /* 0 finds it from the record, or takes the recorder's. */
  int64_t feedthrough; /* Of a noisy plant: 1 if it has one, -1 if it has none; 0 finds out. */
} dissipa_plant_settings;

/* The plant that a record shows. The experiments follow each other in u and y, and experiment k has
 * samples[k] rows. */
DISSIPA_API dissipa_status dissipa_plant_from_arrays(int32_t inputs, int32_t outputs,
                                                     int32_t experiments, const int64_t* samples,
                                                     const double* u, const double* y,
                                                     const dissipa_plant_settings* settings,
                                                     dissipa_system** plant);

/* The plant that a recorder shows now. It takes its own snapshot, so pushing may go on. */
DISSIPA_API dissipa_status dissipa_plant_from_recorder(dissipa_recorder* recorder,
                                                       const dissipa_plant_settings* settings,
                                                       dissipa_system** plant);

/* Of a plant only. `exact` is 1 if no noise above rounding was found. Any output may be null. */
DISSIPA_API dissipa_status dissipa_plant_info(const dissipa_system* plant, int32_t* exact,
                                              int32_t* lag, int32_t* depth, int64_t* samples);

/* x(t + 1) = a x(t) + b u(t), y(t) = c x(t) + d u(t). An order of 0 gives the static gain d. */
DISSIPA_API dissipa_status dissipa_ss(int32_t order, int32_t inputs, int32_t outputs,
                                      const double* a, const double* b, const double* c,
                                      const double* d, dissipa_system** model);

/* A transfer function of one input and one output, in descending powers of z. */
DISSIPA_API dissipa_status dissipa_tf(const double* numerator, int32_t numerator_length,
                                      const double* denominator, int32_t denominator_length,
                                      dissipa_system** model);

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

/* Why to doubt a plant, or the plants in a loop: one reason a line. Empty if there is none, or for
 * null. The text lives as long as the system. */
DISSIPA_API const char* dissipa_system_warnings(const dissipa_system* system);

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

/* The figure and its interval. For exact data and models, both ends are the figure. Any output may
 * be null. */
DISSIPA_API dissipa_status dissipa_result_value(const dissipa_result* result, double* value,
                                                double* low, double* high);

/* The verdicts: whether the system is internally stable, and whether a margin or an index is at
 * least zero. A gain makes no such claim, so its `holds` is DISSIPA_UNDECIDED: compare its interval
 * with your limit. Any output may be null. */
DISSIPA_API dissipa_status dissipa_result_verdicts(const dissipa_result* result, int32_t* stable,
                                                   int32_t* holds);

/* As dissipa_system_warnings, whose lines it includes. The text lives as long as the result. */
DISSIPA_API const char* dissipa_result_warnings(const dissipa_result* result);

DISSIPA_API void dissipa_result_free(dissipa_result* result);

/* The w of unit energy with the least total supply over a finite horizon, and its response z. With
 * q, s and r all null, the w that attains the gain. The lengths are the doubles that w and z have
 * room for: at least horizon * inputs and horizon * outputs. */
DISSIPA_API dissipa_status dissipa_worst_case(const dissipa_system* system, const double* q,
                                              const double* s, const double* r, double horizon,
                                              double* w, int64_t w_length, double* z,
                                              int64_t z_length);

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
