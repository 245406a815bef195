// Between Python objects and the core's types, and the way in which every call runs.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>

#include "base/interrupt.hpp"
#include "bindings/threads.hpp"
#include "dissipativity/analysis.hpp"
#include "record/record.hpp"

namespace dissipa::bindings {

namespace py = pybind11;

Matrix to_matrix(py::handle array);
Vector to_vector(py::handle array);
Matrix to_signal(py::handle array);  // From (samples, channels) to one column a sample.
System to_system(py::handle matrices);
std::optional<System> to_optional_system(py::handle matrices_or_none);
Supply to_supply(const py::sequence& parts);
std::vector<Band> to_bands(py::handle array);
py::array from_bands(const std::vector<Band>& bands);
Testimony to_testimony(const py::sequence& parts, const System& plant);
py::tuple from_testimony(const Testimony& testimony, const System& plant);
Block to_block(py::handle block);
Network to_network(py::handle block_or_network);
Wiring to_wiring(py::handle feedback, py::handle entry, py::handle exit, py::handle direct);

py::array from_matrix(const Matrix& matrix);
py::array from_vector(const Vector& vector);
py::array from_signal(const Matrix& signal);
py::tuple from_system(const System& system);
py::array from_deviations(const std::vector<Matrix>& deviations, const System& system);
py::object from_interval(const std::optional<Interval>& interval);
py::list from_notes(const Warnings& notes);
py::dict from_answer(const Answer& answer);

// A record that reads the arrays in place, and keeps them alive.
struct BorrowedRecord {
  std::vector<py::array> arrays;
  Record record;
};
BorrowedRecord to_record(const py::list& us, const py::list& ys);

[[noreturn]] void raise(const Error& error);

template <class Value>
Value checked(Result<Value> result) {
  if (!result) raise(result.error());
  return std::move(*result);
}

// Asks Python for pending signals, but only now and then, since that takes the GIL.
class SignalPoll {
 public:
  static bool poll(void* self);

 private:
  std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
};

// Runs `work` without the GIL, and lets Ctrl-C stop it.
template <class Work>
auto released(const Work& work) {
  SignalPoll signals;
  const InterruptScope scope(SignalPoll::poll, &signals);
  auto result = [&] {
    const py::gil_scoped_release release;
    Team team;
    const ParallelScope parallel(team);
    return work();
  }();
  if (PyErr_Occurred() != nullptr) throw py::error_already_set();
  return result;
}

void bind_behavior(py::module_& module);
void bind_loop(py::module_& module);
void bind_dissipativity(py::module_& module);
void bind_text(py::module_& module);

}  // namespace dissipa::bindings
