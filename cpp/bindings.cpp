// The module. Each family of kernels is bound in a file of its own, so the families compile side by
// side, and a change to one kernel recompiles only its family.
#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace adacf;
  module.def("simd_paths", simd_paths);
  module.def("simd", [] { return simd_paths()[active_path]; });
  module.def("set_simd", set_simd, "name"_a);
  bind_lowrank(module);
  bind_borrowed(module);
  bind_dense(module);
  bind_rating(module);
  bind_item_graph(module);
  bind_ranker(module);
  bind_ranker_training(module);
}
