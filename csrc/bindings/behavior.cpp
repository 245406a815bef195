#include "behavior/evidence/measured_response.hpp"
#include "behavior/plant.hpp"
#include "behavior/prediction.hpp"
#include "behavior/response/plant.hpp"
#include "bindings/convert.hpp"
#include "record/design.hpp"
#include "record/exchange.hpp"

namespace dissipa::bindings {
namespace {

py::dict from_plant(const Plant& plant) {
  const Diagnostics& diagnostics = plant.diagnostics;
  py::dict fields;
  fields["system"] = from_system(plant.system);
  fields["deviations"] = from_deviations(plant.deviations, plant.system);
  fields["order"] = plant.system.order();
  fields["lag"] = plant.lag;
  fields["depth"] = plant.depth;
  fields["samples"] = plant.samples;
  fields["exact"] = plant.exact;
  fields["singular_values"] = from_vector(diagnostics.singular_values);
  fields["excitation"] = diagnostics.excitation;
  fields["noise_level"] = from_vector(diagnostics.noise_level);
  fields["fit"] = from_vector(diagnostics.fit);
  fields["input_offset"] = from_vector(diagnostics.input_offset);
  fields["output_offset"] = from_vector(diagnostics.output_offset);
  fields["held_out_fit"] = from_vector(diagnostics.held_out_fit);
  fields["whiteness"] = diagnostics.whiteness;
  fields["independence"] = diagnostics.independence;
  fields["outliers"] = diagnostics.outliers;
  fields["clipped"] = diagnostics.clipped;
  fields["drift"] = diagnostics.drift;
  fields["nonlinear"] = diagnostics.nonlinear;
  fields["feedback"] = diagnostics.feedback;
  fields["unexcited_bands"] = from_bands(diagnostics.unexcited);
  Matrix contradicted(4, diagnostics.contradicted.size());
  for (Index k = 0; k < contradicted.cols(); ++k) {
    const auto& [output, input, band] = diagnostics.contradicted[k];
    contradicted.col(k) << real(output), real(input), band.low, band.high;
  }
  fields["contradicted"] = from_signal(contradicted);
  fields["testimony"] = from_testimony(plant.testimony, plant.system);
  fields["checked"] = diagnostics.checked;
  fields["rest"] = diagnostics.rest;
  py::list rivals;
  for (const Rival& rival : plant.rivals) {
    rivals.append(py::make_tuple(from_system(rival.system),
                                 from_deviations(rival.deviations, rival.system), rival.handicap));
  }
  fields["rivals"] = rivals;
  fields["misleading"] = plant.misleading;
  std::vector<Index> dead_time = plant.dead_time;
  dead_time.resize(plant.system.inputs());
  fields["dead_time"] = dead_time;
  fields["warnings"] = from_notes(plant.warnings);
  fields["assumptions"] = from_notes(plant.assumptions);
  return fields;
}

PlantOptions options_of(Index order, Index depth, int feedthrough, double dt) {
  return {order, depth, feedthrough < 0 ? std::nullopt : std::optional(feedthrough > 0), dt};
}

std::optional<BorrowedRecord> to_reference(const py::list& references, const py::list& us) {
  if (references.empty()) return {};
  return to_record(references, us);
}

py::dict identify_record(const py::list& us, const py::list& ys, Index order, Index depth,
                         int feedthrough, double dt, std::optional<bool> rest,
                         std::optional<bool> stable, const py::list& references) {
  const BorrowedRecord borrowed = to_record(us, ys);
  const auto reference = to_reference(references, us);
  PlantOptions options = options_of(order, depth, feedthrough, dt);
  options.rest = rest;
  options.stable = stable;
  if (reference) options.reference = &reference->record;
  return from_plant(checked(released([&] { return identify(borrowed.record, options); })));
}

py::tuple from_lines(const std::vector<MeasuredLine>& lines, Index outputs, Index inputs) {
  const auto count = static_cast<Index>(lines.size());
  Vector frequencies(count);
  py::array_t<Complex> values({count, outputs, inputs});
  py::array_t<double> deviations({count, outputs, inputs});
  for (Index k = 0; k < count; ++k) {
    frequencies(k) = lines[k].frequency;
    Eigen::Map<ComplexMatrix>(values.mutable_data(k), inputs, outputs) = lines[k].value.transpose();
    Eigen::Map<Matrix>(deviations.mutable_data(k), inputs, outputs) =
        lines[k].deviation.transpose();
  }
  return py::make_tuple(from_vector(frequencies), values, deviations);
}

py::tuple response_of_record(const py::list& us, const py::list& ys, const py::list& references,
                             bool rest) {
  const BorrowedRecord borrowed = to_record(us, ys);
  const Record& record = borrowed.record;
  const auto reference = to_reference(references, us);
  const std::vector<MeasuredLine> lines = checked(released(
      [&] { return measured_response(record, reference ? &reference->record : nullptr, rest); }));
  return from_lines(lines, record.outputs(), record.inputs());
}

// The deviations have the shape of the values, (lines, outputs, inputs), or are None.
py::tuple identify_response(
    py::handle frequencies, const py::array_t<Complex, py::array::c_style>& values,
    const std::optional<py::array_t<double, py::array::c_style>>& deviations, bool held,
    Index order, int feedthrough, double dt, std::optional<bool> stable) {
  const Vector grid = to_vector(frequencies);
  if (values.ndim() != 3 || values.shape(0) != grid.size() ||
      (deviations && deviations->size() != values.size()))
    raise(data_error("The frequencies, values and deviations do not fit together."));
  const Index outputs = values.shape(1);
  const Index inputs = values.shape(2);
  GivenResponse response{{}, held};
  for (Index k = 0; k < grid.size(); ++k) {
    MeasuredLine line{
        grid(k), Eigen::Map<const ComplexMatrix>(values.data(k), inputs, outputs).transpose(), {}};
    if (deviations)
      line.deviation = Eigen::Map<const Matrix>(deviations->data(k), inputs, outputs).transpose();
    response.lines.push_back(std::move(line));
  }
  PlantOptions options = options_of(order, 0, feedthrough, dt);
  options.stable = stable;
  const ResponsePlant found =
      checked(released([&] { return identify(std::move(response), options); }));
  return py::make_tuple(from_plant(found.plant), from_lines(found.lines, outputs, inputs));
}

Error refusal_of(const SummaryHead& head, std::size_t length) {
  constexpr const char* kCure = "Send or copy it again, whole and in binary mode.";
  switch (head.fault) {
    case SummaryFault::kForeign:
      return data_error(
          "These bytes do not start as a recorder's summary does. Give what Recorder.to_bytes or "
          "dissipa_recorder_export wrote, with nothing before it.");
    case SummaryFault::kNewer:
      return data_error(
          "This summary was written by a newer release of dissipa. Upgrade dissipa to open it.");
    case SummaryFault::kShort:
      return data_error("The summary is cut short, after %zu bytes. %s", length, kCure);
    case SummaryFault::kLong:
      return data_error(
          "There are %zu bytes, but the summary has %zu. Cut off what follows it, or send it again "
          "in binary mode.",
          length, head.length);
    default:
      return data_error("The summary is damaged: its checksum or its counts are wrong. %s", kCure);
  }
}

// A recorder with its own memory. Python keeps its writers apart.
class OwnedRecorder {
 public:
  OwnedRecorder(std::int32_t inputs, std::int32_t outputs, std::int32_t depth,
                std::int64_t window) {
    const RecorderShape shape{inputs, outputs, depth, false, window};
    if (const char* fault = Recorder::fault_of(shape)) raise({ErrorKind::kData, fault});
    memory_.resize(Recorder::bytes_needed(shape) / sizeof(double));
    recorder_ = Recorder::create(memory_.data(), shape);
  }

  explicit OwnedRecorder(const py::bytes& summary) {
    const std::string_view text = summary;
    const auto* data = reinterpret_cast<const std::uint8_t*>(text.data());
    const SummaryHead head = summary_head(data, text.size());
    if (head.fault != SummaryFault::kNone) raise(refusal_of(head, text.size()));
    memory_.resize(Recorder::bytes_needed(head.shape) / sizeof(double));
    recorder_ = import_summary(data, head, memory_.data());
    if (recorder_ == nullptr) raise(refusal_of({SummaryFault::kDamaged}, text.size()));
    imported_time_ = head.sample_time;
  }

  py::bytes summary(double sample_time) {
    std::vector<std::uint8_t> data(longest_summary(recorder_->shape()));
    const std::size_t length =
        released([&] { return export_summary(*recorder_, sample_time, data.data(), data.size()); });
    return {reinterpret_cast<const char*>(data.data()), length};
  }

  py::tuple described() const {
    const RecorderShape& shape = recorder_->shape();
    return py::make_tuple(shape.inputs, shape.outputs, shape.depth, imported_time_);
  }

  Recorder& get() { return *recorder_; }

  Index push(const py::array_t<double, py::array::c_style>& frames) {
    const Index count = frames.size() / (recorder_->shape().inputs + recorder_->shape().outputs);
    const py::gil_scoped_release release;
    return recorder_->push(frames.data(), count);
  }

  py::dict plant(Index order, int feedthrough, double dt) {
    return from_plant(checked(
        released([&] { return identify(*recorder_, options_of(order, 0, feedthrough, dt)); })));
  }

 private:
  std::vector<double> memory_;
  Recorder* recorder_;
  double imported_time_ = 0;
};

py::array prediction(py::handle matrices, py::handle u, py::handle y) {
  const System plant = to_system(matrices);
  const BorrowedRecord borrowed =
      to_record(py::list(py::make_tuple(u)), py::list(py::make_tuple(y)));
  return from_signal(checked(released([&] { return predicted_output(plant, borrowed.record); })));
}

py::array designed_input(const std::string& name, Index samples, Index inputs, double low,
                         double high, std::uint64_t seed) {
  const SignalKind kind = name == "prbs" ? SignalKind::kPrbs : SignalKind::kMultisine;
  return from_signal(
      checked(released([&] { return design_input(kind, samples, inputs, {low, high}, seed); })));
}

std::vector<std::string> kernel_names() {
  std::vector<std::string> names;
  for (int k = 0; available_kernels(k) != nullptr; ++k)
    names.emplace_back(available_kernels(k)->name);
  return names;
}

int kernel_index(const std::string& name) {
  for (int k = 0; available_kernels(k) != nullptr; ++k) {
    if (name == available_kernels(k)->name) return k;
  }
  raise(model_error("This processor has no kernel of that name."));
}

// Returns the name of the kernels that are then in use.
std::string use_kernels(const std::string& name) {
  cap_kernels(kernel_index(name));
  return best_kernels().name;
}

py::array summary_factor(const py::list& us, const py::list& ys, Index depth,
                         const std::string& kernel) {
  const Kernels* kernels =
      kernel == "auto" ? &best_kernels() : available_kernels(kernel_index(kernel));
  const BorrowedRecord borrowed = to_record(us, ys);
  const Record& record = borrowed.record;
  if (depth < 1 || depth > std::min(kMaxDepth, kMaxWindow / record.channels()) ||
      record.windows(depth) == 0) {
    raise(data_error(
        "The depth %td is past the limits (%td, and %td over all channels) or the record's length.",
        depth, kMaxDepth, kMaxWindow));
  }
  return from_signal(released([&] {
    const Summary summary = record.summarize(depth, *kernels);
    const Matrix factor = summary.factor(summary.columns(0, record.channels(), depth),
                                         Vector::Ones(record.channels()), 0, *kernels);
    const Vector units =
        record.units().replicate(depth, 1) * std::sqrt(static_cast<double>(summary.windows));
    return Matrix(units.asDiagonal() * factor);
  }));
}

}  // namespace

void bind_behavior(py::module_& module) {
  module.def("identify", identify_record, py::arg("us"), py::arg("ys"), py::arg("order") = -1,
             py::arg("depth") = 0, py::arg("feedthrough") = -1, py::arg("dt") = 0.0,
             py::arg("rest") = py::none(), py::arg("stable") = py::none(),
             py::arg("references") = py::list());
  module.def("identify_response", identify_response);
  module.attr("MAX_RESPONSE_VALUES") = kMaxResponseValues;
  module.def("measured_response", response_of_record);
  py::class_<OwnedRecorder>(module, "Recorder")
      .def(py::init<std::int32_t, std::int32_t, std::int32_t, std::int64_t>())
      .def(py::init<const py::bytes&>())
      .def("summary", &OwnedRecorder::summary)
      .def("described", &OwnedRecorder::described)
      .def("push", &OwnedRecorder::push)
      .def("plant", &OwnedRecorder::plant)
      .def("frames", [](OwnedRecorder& self) { return self.get().frames(); })
      .def("new_experiment", [](OwnedRecorder& self) { self.get().new_experiment(); })
      .def("reset", [](OwnedRecorder& self) { self.get().reset(); });
  module.def("predicted_output", prediction);
  module.def("excitation", designed_input);
  module.def("samples_needed", [](Index order, Index inputs, Index outputs) {
    const SamplesNeeded needed = samples_needed(order, inputs, outputs);
    return std::pair(needed.exact, needed.noisy);
  });
  module.def("kernels", kernel_names);
  module.def("cap_kernels", use_kernels);
  module.def("summary_factor", summary_factor, py::arg("us"), py::arg("ys"), py::arg("depth"),
             py::arg("kernel") = "auto");
}

}  // namespace dissipa::bindings
