# The C library for Cython. Every function may be called without the GIL; dissipa.h documents them.
# Compile and link with the flags of `dissipa config --cflags --libs`.

from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t

cdef extern from "dissipa/dissipa.h" nogil:
    enum:
        DISSIPA_VERSION_MAJOR
        DISSIPA_VERSION_MINOR
        DISSIPA_VERSION_PATCH
        DISSIPA_VERSION
        DISSIPA_OK
        DISSIPA_ERROR_NULL
        DISSIPA_ERROR_SIZE
        DISSIPA_ERROR_BUFFER
        DISSIPA_ERROR_ALIGNMENT
        DISSIPA_ERROR_HANDLE
        DISSIPA_ERROR_SETTINGS
        DISSIPA_ERROR_SHAPE
        DISSIPA_ERROR_SAMPLE
        DISSIPA_ERROR_DATA
        DISSIPA_ERROR_MODEL
        DISSIPA_ERROR_MEMORY
        DISSIPA_ERROR_INTERNAL
        DISSIPA_NO
        DISSIPA_YES
        DISSIPA_UNDECIDED
        DISSIPA_RECORDER_ALIGNMENT
        DISSIPA_INDEX_INPUT
        DISSIPA_INDEX_OUTPUT

    ctypedef int32_t dissipa_status

    ctypedef struct dissipa_recorder
    ctypedef struct dissipa_system
    ctypedef struct dissipa_result
    ctypedef struct dissipa_constraints
    ctypedef struct dissipa_nullspace

    ctypedef struct dissipa_recorder_settings:
        uint64_t size
        int64_t window

    ctypedef struct dissipa_plant_settings:
        uint64_t size
        int64_t order
        int64_t depth
        int64_t feedthrough
        int64_t rest
        int64_t stable

    int32_t dissipa_version()
    const char* dissipa_status_message(dissipa_status status)
    const char* dissipa_last_error()
    dissipa_status dissipa_recorder_size(
        int32_t inputs, int32_t outputs, int32_t depth, const dissipa_recorder_settings* settings,
        uint64_t* bytes)
    dissipa_status dissipa_recorder_full_size(
        int32_t inputs, int32_t outputs, int32_t depth, const dissipa_recorder_settings* settings,
        uint64_t* bytes)
    dissipa_status dissipa_recorder_init(
        int32_t inputs, int32_t outputs, int32_t depth, const dissipa_recorder_settings* settings,
        void* memory, uint64_t bytes, dissipa_recorder** recorder)
    dissipa_status dissipa_recorder_push_double(
        dissipa_recorder* recorder, const double* frames, int64_t count)
    dissipa_status dissipa_recorder_push_float(
        dissipa_recorder* recorder, const float* frames, int64_t count)
    dissipa_status dissipa_recorder_push_int16(
        dissipa_recorder* recorder, const int16_t* frames, int64_t count)
    dissipa_status dissipa_recorder_new_experiment(dissipa_recorder* recorder)
    dissipa_status dissipa_recorder_reset(dissipa_recorder* recorder)
    dissipa_status dissipa_recorder_frames(dissipa_recorder* recorder, int64_t* frames)
    dissipa_status dissipa_recorder_snapshot(
        dissipa_recorder* recorder, void* memory, uint64_t bytes, dissipa_recorder** snapshot)
    dissipa_status dissipa_plant_from_arrays(
        int32_t inputs, int32_t outputs, int32_t experiments, const int64_t* samples,
        const double* u, const double* y, const dissipa_plant_settings* settings,
        dissipa_system** plant)
    dissipa_status dissipa_plant_with_reference(
        int32_t inputs, int32_t outputs, int32_t references, int32_t experiments,
        const int64_t* samples, const double* u, const double* y, const double* reference,
        const dissipa_plant_settings* settings, dissipa_system** plant)
    dissipa_status dissipa_plant_from_recorder(
        dissipa_recorder* recorder, const dissipa_plant_settings* settings, dissipa_system** plant)
    dissipa_status dissipa_plant_info(
        const dissipa_system* plant, int32_t* exact, int32_t* lag, int32_t* depth, int64_t* samples)
    dissipa_status dissipa_plant_dead_time(
        const dissipa_system* plant, int64_t* dead_time, int64_t length)
    dissipa_status dissipa_measured_response(
        int32_t inputs, int32_t outputs, int32_t references, int32_t experiments,
        const int64_t* samples, const double* u, const double* y, const double* reference,
        int32_t rest, int64_t room, double* frequencies, double* values, double* deviations,
        int64_t* lines)
    dissipa_status dissipa_ss(
        int32_t order, int32_t inputs, int32_t outputs, const double* a, const double* b,
        const double* c, const double* d, dissipa_system** model)
    dissipa_status dissipa_tf(
        const double* numerator, int32_t numerator_length, const double* denominator,
        int32_t denominator_length, dissipa_system** model)
    dissipa_status dissipa_mixed_sensitivity(
        const dissipa_system* plant, const dissipa_system* controller, const dissipa_system* ws,
        const dissipa_system* wu, const dissipa_system* wt, dissipa_system** loop)
    dissipa_status dissipa_lft(
        const dissipa_system* plant, const dissipa_system* generalized,
        const dissipa_system* controller, dissipa_system** loop)
    dissipa_status dissipa_interconnect(
        const dissipa_system* const* systems, int32_t count, int32_t inputs, int32_t outputs,
        const double* feedback, const double* entry, const double* output, const double* direct,
        dissipa_system** loop)
    dissipa_status dissipa_system_size(
        const dissipa_system* system, int32_t* order, int32_t* inputs, int32_t* outputs)
    const char* dissipa_system_warnings(const dissipa_system* system)
    const char* dissipa_system_assumptions(const dissipa_system* system)
    void dissipa_system_free(dissipa_system* system)
    dissipa_status dissipa_stability(
        const dissipa_system* system, double confidence, int32_t* stable, double* radius)
    dissipa_status dissipa_l2_gain(
        const dissipa_system* system, double horizon, double confidence, dissipa_result** result)
    dissipa_status dissipa_check_dissipativity(
        const dissipa_system* system, const double* q, const double* s, const double* r,
        double horizon, double confidence, dissipa_result** result)
    dissipa_status dissipa_passivity_index(
        const dissipa_system* system, int32_t kind, double horizon, double confidence,
        dissipa_result** result)
    dissipa_status dissipa_result_value(
        const dissipa_result* result, double* value, double* low, double* high)
    dissipa_status dissipa_result_verdicts(
        const dissipa_result* result, int32_t* stable, int32_t* holds)
    const char* dissipa_result_warnings(const dissipa_result* result)
    const char* dissipa_result_assumptions(const dissipa_result* result)
    void dissipa_result_free(dissipa_result* result)
    dissipa_status dissipa_worst_case(
        const dissipa_system* system, const double* q, const double* s, const double* r,
        double horizon, double* w, int64_t w_length, double* z, int64_t z_length)
    dissipa_status dissipa_constraints_create(
        const dissipa_system* system, double horizon, dissipa_constraints** constraints)
    dissipa_status dissipa_constraints_size(
        const dissipa_constraints* constraints, int64_t* rows, int64_t* columns, int64_t* nonzeros)
    dissipa_status dissipa_constraints_matrix(
        const dissipa_constraints* constraints, int32_t* starts, int64_t starts_length,
        int32_t* indices, double* values, int64_t length)
    dissipa_status dissipa_constraints_columns(
        const dissipa_constraints* constraints, int64_t* w, int64_t w_length, int64_t* z,
        int64_t z_length)
    void dissipa_constraints_free(dissipa_constraints* constraints)
    dissipa_status dissipa_nullspace_create(
        const dissipa_system* system, double horizon, dissipa_nullspace** nullspace)
    dissipa_status dissipa_nullspace_size(
        const dissipa_nullspace* nullspace, int64_t* rows, int64_t* columns)
    dissipa_status dissipa_nullspace_times(
        const dissipa_nullspace* nullspace, const double* x, int64_t x_length, double* y,
        int64_t y_length)
    dissipa_status dissipa_nullspace_transposed_times(
        const dissipa_nullspace* nullspace, const double* x, int64_t x_length, double* y,
        int64_t y_length)
    void dissipa_nullspace_free(dissipa_nullspace* nullspace)
