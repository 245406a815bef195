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
        DISSIPA_ERROR_SUMMARY
        DISSIPA_ERROR_NEWER
        DISSIPA_ERROR_CANCELLED
        DISSIPA_NO
        DISSIPA_YES
        DISSIPA_UNDECIDED
        DISSIPA_RECORDER_ALIGNMENT
        DISSIPA_DIAGNOSTIC_NOISE_LEVEL
        DISSIPA_DIAGNOSTIC_FIT
        DISSIPA_DIAGNOSTIC_HELD_OUT_FIT
        DISSIPA_DIAGNOSTIC_INPUT_OFFSET
        DISSIPA_DIAGNOSTIC_OUTPUT_OFFSET
        DISSIPA_DIAGNOSTIC_SINGULAR_VALUES
        DISSIPA_DIAGNOSTIC_EXCITATION
        DISSIPA_DIAGNOSTIC_UNEXCITED_BANDS
        DISSIPA_DIAGNOSTIC_CHECKED
        DISSIPA_DIAGNOSTIC_WHITENESS
        DISSIPA_DIAGNOSTIC_INDEPENDENCE
        DISSIPA_DIAGNOSTIC_OUTLIERS
        DISSIPA_DIAGNOSTIC_CLIPPED
        DISSIPA_DIAGNOSTIC_DRIFT
        DISSIPA_DIAGNOSTIC_NONLINEAR
        DISSIPA_DIAGNOSTIC_FEEDBACK
        DISSIPA_DIAGNOSTIC_CONTRADICTED
        DISSIPA_METHOD_TUSTIN
        DISSIPA_METHOD_HOLD
        DISSIPA_METHOD_EULER
        DISSIPA_METHOD_BACKWARD
        DISSIPA_INDEX_INPUT
        DISSIPA_INDEX_OUTPUT
        DISSIPA_AT_OUTPUT
        DISSIPA_AT_INPUT
        DISSIPA_LOOPS_COUPLED
        DISSIPA_LOOPS_INDEPENDENT
        DISSIPA_FIGURE_GAIN_MARGIN
        DISSIPA_FIGURE_LOWER_GAIN_MARGIN
        DISSIPA_FIGURE_PHASE_MARGIN
        DISSIPA_FIGURE_DELAY_MARGIN
        DISSIPA_FIGURE_CROSSOVER
        DISSIPA_FIGURE_BANDWIDTH
        DISSIPA_FIGURE_OVERSHOOT
        DISSIPA_FIGURE_RISE_TIME
        DISSIPA_FIGURE_SETTLING_TIME
        DISSIPA_STRUCTURE_PI
        DISSIPA_STRUCTURE_PID
        DISSIPA_STRUCTURE_FREE
        DISSIPA_SIGNAL_PRBS
        DISSIPA_SIGNAL_MULTISINE

    ctypedef int32_t dissipa_status
    ctypedef int32_t (*dissipa_progress_callback)(
        void* state, double share, const char* stage) noexcept nogil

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

    ctypedef struct dissipa_tuning_settings:
        uint64_t size
        double max_sensitivity
        double max_noise_gain
        double horizon
        double confidence
        int64_t order
        int64_t diagonal
        uint64_t seed

    int32_t dissipa_version()
    const char* dissipa_status_message(dissipa_status status)
    const char* dissipa_last_error()
    void dissipa_set_progress(dissipa_progress_callback callback, void* state)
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
    dissipa_status dissipa_recorder_export_size(dissipa_recorder* recorder, uint64_t* bytes)
    dissipa_status dissipa_recorder_export(
        dissipa_recorder* recorder, double sample_time, void* data, uint64_t room, uint64_t* length)
    dissipa_status dissipa_recorder_import_size(const void* data, uint64_t length, uint64_t* bytes)
    dissipa_status dissipa_recorder_import(
        const void* data, uint64_t length, void* memory, uint64_t bytes, double* sample_time,
        dissipa_recorder** recorder)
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
    dissipa_status dissipa_plant_diagnostic(
        const dissipa_system* plant, int32_t diagnostic, double* values, int64_t room,
        int64_t* count)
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
    dissipa_status dissipa_continuous_ss(
        int32_t order, int32_t inputs, int32_t outputs, const double* a, const double* b,
        const double* c, const double* d, double delay, double sample_time, int32_t method,
        double prewarp, dissipa_system** model)
    dissipa_status dissipa_continuous_tf(
        const double* numerator, int32_t numerator_length, const double* denominator,
        int32_t denominator_length, double delay, double sample_time, int32_t method,
        double prewarp, dissipa_system** model)
    dissipa_status dissipa_pid(
        double kp, double ki, double kd, double filter_time, double sample_time,
        dissipa_system** model)
    dissipa_status dissipa_series(
        const dissipa_system* first, const dissipa_system* second, dissipa_system** series)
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
    dissipa_status dissipa_system_matrices(
        const dissipa_system* system, double* a, int64_t a_length, double* b, int64_t b_length,
        double* c, int64_t c_length, double* d, int64_t d_length)
    const char* dissipa_system_warnings(const dissipa_system* system)
    const char* dissipa_system_assumptions(const dissipa_system* system)
    const char* dissipa_system_warning_codes(const dissipa_system* system)
    const char* dissipa_system_assumption_codes(const dissipa_system* system)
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
    dissipa_status dissipa_l2_gain_in_band(
        const dissipa_system* system, double low, double high, double confidence,
        dissipa_result** result)
    dissipa_status dissipa_check_dissipativity_in_band(
        const dissipa_system* system, const double* q, const double* s, const double* r, double low,
        double high, double confidence, dissipa_result** result)
    dissipa_status dissipa_passivity_index_in_band(
        const dissipa_system* system, int32_t kind, double low, double high, double confidence,
        dissipa_result** result)
    dissipa_status dissipa_violating_bands(
        const dissipa_system* system, const double* q, const double* s, const double* r,
        double confidence, dissipa_result** result)
    dissipa_status dissipa_gain_curve(
        const dissipa_system* system, const double* horizons, int32_t count, double confidence,
        dissipa_result** result)
    dissipa_status dissipa_frequency_response(
        const dissipa_system* system, int32_t output, int32_t input, const double* frequencies,
        int32_t count, double confidence, dissipa_result** result)
    dissipa_status dissipa_step_response(
        const dissipa_system* system, int32_t output, int32_t input, int64_t samples,
        double confidence, dissipa_result** result)
    dissipa_status dissipa_margins(
        const dissipa_system* plant, const dissipa_system* controller, int32_t loop,
        double confidence, dissipa_result** result)
    dissipa_status dissipa_disk_margin(
        const dissipa_system* plant, const dissipa_system* controller, int32_t at, int32_t loop,
        double confidence, dissipa_result** result)
    dissipa_status dissipa_result_value(
        const dissipa_result* result, double* value, double* low, double* high)
    dissipa_status dissipa_result_frequency(const dissipa_result* result, double* frequency)
    dissipa_status dissipa_result_figure(
        const dissipa_result* result, int32_t figure, double* value, double* low, double* high,
        double* frequency)
    dissipa_status dissipa_result_curve(
        const dissipa_result* result, double* values, double* low, double* high, int64_t room,
        int64_t* count)
    dissipa_status dissipa_result_verdicts(
        const dissipa_result* result, int32_t* stable, int32_t* holds)
    const char* dissipa_result_warnings(const dissipa_result* result)
    const char* dissipa_result_assumptions(const dissipa_result* result)
    const char* dissipa_result_warning_codes(const dissipa_result* result)
    const char* dissipa_result_assumption_codes(const dissipa_result* result)
    void dissipa_result_free(dissipa_result* result)
    dissipa_status dissipa_worst_case(
        const dissipa_system* system, const double* q, const double* s, const double* r,
        double horizon, double* w, int64_t w_length, double* z, int64_t z_length)
    dissipa_status dissipa_tune(
        const dissipa_system* const* plants, int32_t count, int32_t structure,
        const dissipa_system* start, const dissipa_system* ws, const dissipa_system* wu,
        const dissipa_system* wt, const dissipa_tuning_settings* settings,
        dissipa_system** controller)
    dissipa_status dissipa_pid_gains(
        const dissipa_system* controller, int32_t output, int32_t input, double sample_time,
        double* kp, double* ki, double* kd, double* filter_time)
    dissipa_status dissipa_excitation(
        int32_t signal, int64_t samples, int32_t inputs, double low, double high, uint64_t seed,
        double* u, int64_t length)
    dissipa_status dissipa_samples_needed(
        int32_t order, int32_t inputs, int32_t outputs, int64_t* exact, int64_t* noisy)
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
