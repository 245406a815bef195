"""Stream frames into a recorder and find the closed-loop gain, all without the GIL."""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc

from dissipa.capi cimport *

cdef enum:
    DEPTH = 10
    BLOCK = 64


cdef int check(dissipa_status status) except -1 nogil:
    if status != DISSIPA_OK:
        with gil:
            raise RuntimeError(dissipa_status_message(status).decode())
    return 0


def loop_gain(const double[:, ::1] frames, double horizon):
    """Return the gain from r to e under the controller (z + 0.3) / (z - 1). A frame is (u, y)."""
    if frames.shape[1] != 2:
        raise ValueError("frames needs two columns, u and y.")
    cdef double[2] numerator = [1, 0.3]
    cdef double[2] denominator = [1, -1]
    cdef uint64_t size = 0
    cdef int64_t start = 0, count
    cdef double gain = 0
    cdef dissipa_recorder* recorder = NULL
    cdef dissipa_system* plant = NULL
    cdef dissipa_system* controller = NULL
    cdef dissipa_system* loop = NULL
    cdef dissipa_result* result = NULL

    check(dissipa_recorder_size(1, 1, DEPTH, NULL, &size))
    cdef void* memory = malloc(size)
    if memory == NULL:
        raise MemoryError
    try:
        with nogil:
            check(dissipa_recorder_init(1, 1, DEPTH, NULL, memory, size, &recorder))
            while start < frames.shape[0]:
                count = min(<int64_t>BLOCK, frames.shape[0] - start)
                check(dissipa_recorder_push_double(recorder, &frames[start, 0], count))
                start += count
            check(dissipa_plant_from_recorder(recorder, NULL, &plant))
            check(dissipa_tf(numerator, 2, denominator, 2, &controller))
            check(dissipa_mixed_sensitivity(plant, controller, NULL, NULL, NULL, &loop))
            check(dissipa_l2_gain(loop, horizon, 0.95, &result))
            check(dissipa_result_value(result, &gain, NULL, NULL))
    finally:
        dissipa_result_free(result)
        dissipa_system_free(loop)
        dissipa_system_free(controller)
        dissipa_system_free(plant)
        free(memory)
    return gain
