#include "bindings/convert.hpp"

#include <cstdint>

namespace dissipa::bindings {
namespace {

using Packed = py::array_t<double, py::array::c_style | py::array::forcecast>;

Packed packed_array(py::handle object, py::ssize_t dimensions) {
  auto array = py::cast<Packed>(object);
  if (array.ndim() != dimensions)
    raise(model_error("Expected an array of %td dimensions.", Index{dimensions}));
  return array;
}

// In place, unless the values are not aligned doubles.
py::array readable(py::handle object) {
  py::array array = py::cast<py::array_t<double, py::array::forcecast>>(object);
  if (array.ndim() != 2) raise(data_error("Signals are (samples, channels)."));
  const auto bits = reinterpret_cast<std::uintptr_t>(array.data()) |
                    static_cast<std::uintptr_t>(array.strides(0) | array.strides(1));
  return bits % sizeof(double) == 0 ? array : py::array(array.attr("copy")());
}

Signal signal_of(const py::array& array) {
  constexpr Index kSize = sizeof(double);
  return {static_cast<const double*>(array.data()), array.strides(0) / kSize,
          array.strides(1) / kSize};
}

std::vector<Matrix> to_deviations(py::handle array_or_none) {
  std::vector<Matrix> deviations;
  if (array_or_none.is_none()) return deviations;
  for (const py::handle deviation : array_or_none) deviations.push_back(to_matrix(deviation));
  return deviations;
}

}  // namespace

Matrix to_signal(py::handle array) {
  const Packed values = packed_array(array, 2);
  return Eigen::Map<const Matrix>(values.data(), values.shape(1), values.shape(0));
}

Matrix to_matrix(py::handle array) { return to_signal(array).transpose(); }

Vector to_vector(py::handle array) {
  const Packed values = packed_array(array, 1);
  return Eigen::Map<const Vector>(values.data(), values.size());
}

System to_system(py::handle matrices) {
  const auto parts = py::cast<py::sequence>(matrices);
  return {to_matrix(parts[0]), to_matrix(parts[1]), to_matrix(parts[2]), to_matrix(parts[3])};
}

std::optional<System> to_optional_system(py::handle matrices_or_none) {
  if (matrices_or_none.is_none()) return {};
  return to_system(matrices_or_none);
}

std::vector<Band> to_bands(py::handle array) {
  const Matrix ends = to_signal(array);
  std::vector<Band> bands;
  for (Index k = 0; k < ends.cols(); ++k) bands.push_back({ends(0, k), ends(1, k)});
  return bands;
}

py::array from_bands(const std::vector<Band>& bands) {
  Matrix ends(2, bands.size());
  for (Index k = 0; k < ends.cols(); ++k) ends.col(k) << bands[k].low, bands[k].high;
  return from_signal(ends);
}

// A line is one row: its frequency, and then for all paths the real and the imaginary part of the
// difference, the deviation, and 1 where it contradicts the plant.
py::tuple from_testimony(const Testimony& testimony, const System& plant) {
  Matrix rows(1 + 4 * plant.d.size(), testimony.lines.size());
  for (Index k = 0; k < rows.cols(); ++k) {
    const auto& [frequency, difference, deviation, contradicts] = testimony.lines[k];
    rows.col(k) << frequency, difference.real().reshaped(), difference.imag().reshaped(),
        deviation.reshaped(), contradicts.cast<double>().matrix().reshaped();
  }
  return py::make_tuple(from_signal(rows), from_bands(testimony.controller_bands),
                        from_bands(testimony.unresolved), testimony.samples);
}

Testimony to_testimony(const py::sequence& parts, const System& plant) {
  Testimony testimony{{}, to_bands(parts[1]), to_bands(parts[2]), py::cast<double>(parts[3])};
  const Matrix rows = to_signal(parts[0]);
  const Index paths = plant.d.size();
  if (rows.cols() > 0 && rows.rows() != 1 + 4 * paths)
    raise(model_error("A plant's audit does not fit its model. Build the plant again."));
  for (const auto& row : rows.colwise()) {
    const auto part = [&](Index k) -> Matrix {
      return row.segment(1 + k * paths, paths).reshaped(plant.outputs(), plant.inputs());
    };
    testimony.lines.push_back(
        {row(0), part(0) + Complex(0, 1) * part(1), part(2), part(3).array() > 0});
  }
  return testimony;
}

Block to_block(py::handle block) {
  const auto parts = py::cast<py::sequence>(block);
  Block result{to_system(parts[0]), to_deviations(parts[1]),
               static_cast<Role>(py::cast<int>(parts[2])), py::cast<std::int64_t>(parts[3])};
  if (parts.size() > 4 && !parts[4].is_none()) {
    const auto doubts = py::cast<py::sequence>(parts[4]);
    result.unexcited = to_bands(doubts[0]);
    for (const py::handle item : doubts[1]) {
      const auto rival = py::cast<py::sequence>(item);
      result.rivals.push_back(
          {to_system(rival[0]), to_deviations(rival[1]), py::cast<double>(rival[2])});
    }
    result.misleading = py::cast<bool>(doubts[2]);
    if (!doubts[3].is_none()) result.testimony = to_testimony(doubts[3], result.system);
  }
  return result;
}

Network to_network(py::handle block_or_network) {
  if (py::isinstance<Network>(block_or_network)) return py::cast<Network>(block_or_network);
  return checked(Network::of(to_block(block_or_network)));
}

Wiring to_wiring(py::handle feedback, py::handle entry, py::handle exit, py::handle direct) {
  return {to_matrix(feedback), to_matrix(entry), to_matrix(exit), to_matrix(direct)};
}

py::array from_signal(const Matrix& signal) {
  Packed array({signal.cols(), signal.rows()});
  std::copy_n(signal.data(), signal.size(), array.mutable_data());
  return std::move(array);
}

py::array from_matrix(const Matrix& matrix) { return from_signal(matrix.transpose()); }

py::array from_vector(const Vector& vector) { return from_signal(vector).reshape({vector.size()}); }

py::tuple from_system(const System& system) {
  return py::make_tuple(from_matrix(system.a), from_matrix(system.b), from_matrix(system.c),
                        from_matrix(system.d));
}

py::array from_deviations(const std::vector<Matrix>& deviations, const System& system) {
  const Index rows = system.order() + system.outputs();
  const Index columns = system.order() + system.inputs();
  Packed array({static_cast<Index>(deviations.size()), rows, columns});
  double* target = array.mutable_data();
  for (const Matrix& deviation : deviations) {
    Eigen::Map<Matrix>(target, columns, rows) = deviation.transpose();
    target += rows * columns;
  }
  return std::move(array);
}

Supply to_supply(const py::sequence& parts) {
  return {to_matrix(parts[0]), to_matrix(parts[1]), to_matrix(parts[2])};
}

py::object from_interval(const std::optional<Interval>& interval) {
  return interval ? py::object(py::make_tuple(interval->low, interval->high)) : py::none();
}

py::list from_notes(const Warnings& notes) {
  py::list list;
  for (const Note& note : notes) {
    list.append(
        py::module_::import("dissipa._base.notes").attr("Note")(name_of(note.code), note.text));
  }
  return list;
}

py::dict from_answer(const Answer& answer) {
  py::dict fields;
  fields["value"] = answer.value;
  fields["interval"] = from_interval(answer.interval);
  fields["stable"] = answer.stable;
  fields["holds"] = answer.holds;
  fields["frequency"] = answer.frequency;
  fields["warnings"] = from_notes(answer.warnings);
  return fields;
}

BorrowedRecord to_record(const py::list& us, const py::list& ys) {
  if (us.empty() || us.size() != ys.size())
    raise(data_error("Give as many outputs as inputs, and at least one experiment."));
  std::vector<py::array> arrays;
  std::vector<Experiment> experiments;
  for (std::size_t k = 0; k < us.size(); ++k) {
    const py::array u = arrays.emplace_back(readable(us[k]));
    const py::array y = arrays.emplace_back(readable(ys[k]));
    if (u.shape(0) != y.shape(0) || u.shape(1) != arrays[0].shape(1) ||
        y.shape(1) != arrays[1].shape(1)) {
      raise(data_error("The signals of experiment %zu differ in length or in channels.", k));
    }
    experiments.push_back({signal_of(u), signal_of(y), u.shape(0)});
  }
  const Index inputs = arrays[0].shape(1);
  const Index outputs = arrays[1].shape(1);
  return {arrays, checked(released([&] { return Record::of(experiments, inputs, outputs); }))};
}

void raise(const Error& error) {
  const py::object exception = py::module_::import("dissipa._base.errors")
                                   .attr("from_core")(error.kind == ErrorKind::kData, error.message,
                                                      static_cast<int>(error.code));
  PyErr_SetObject(py::type::handle_of(exception).ptr(), exception.ptr());
  throw py::error_already_set();
}

bool SignalPoll::poll(void* self) {
  auto& last = static_cast<SignalPoll*>(self)->last_;
  const auto now = std::chrono::steady_clock::now();
  if (now - last < std::chrono::milliseconds(50)) return false;
  last = now;
  const py::gil_scoped_acquire acquire;
  return PyErr_CheckSignals() != 0;
}

}  // namespace dissipa::bindings
