#include "bindings/convert.hpp"

namespace dissipa::bindings {
void bind_models(py::module_& module);
void bind_classical(py::module_& module);
void bind_robust(py::module_& module);
void bind_hankel(py::module_& module);
void bind_polynomial(py::module_& module);
void bind_constraints(py::module_& module);
void bind_threads(py::module_& module);
void bind_synthesis(py::module_& module);
}  // namespace dissipa::bindings

PYBIND11_MODULE(_core, module) {
  module.attr("MAX_CHANNELS") = dissipa::kMaxChannels;
  module.attr("MAX_DEPTH") = dissipa::kMaxDepth;
  module.attr("MAX_WINDOW") = dissipa::kMaxWindow;
  module.attr("MAX_PLANT_ORDER") = dissipa::kMaxPlantOrder;
  module.attr("MAX_LOOP_ORDER") = dissipa::kMaxLoopOrder;
  module.attr("MAX_LOOP_CHANNELS") = dissipa::kMaxLoopChannels;
  module.attr("MAX_HORIZON") = dissipa::kMaxHorizon;
  module.attr("MAX_WORST_CASE_VALUES") = dissipa::kMaxWorstCaseValues;
  pybind11::list codes;
  for (int code = 0; code < static_cast<int>(dissipa::NoteCode::kCount); ++code)
    codes.append(dissipa::name_of(static_cast<dissipa::NoteCode>(code)));
  module.attr("NOTE_CODES") = pybind11::tuple(codes);
  dissipa::bindings::bind_behavior(module);
  dissipa::bindings::bind_models(module);
  dissipa::bindings::bind_classical(module);
  dissipa::bindings::bind_robust(module);
  dissipa::bindings::bind_loop(module);
  dissipa::bindings::bind_hankel(module);
  dissipa::bindings::bind_polynomial(module);
  dissipa::bindings::bind_dissipativity(module);
  dissipa::bindings::bind_constraints(module);
  dissipa::bindings::bind_text(module);
  dissipa::bindings::bind_synthesis(module);
  dissipa::bindings::bind_threads(module);
}
