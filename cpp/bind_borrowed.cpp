// The block products on the caller's own CSR arrays. A block's type sets the precision.
#include "bind_products.hpp"

namespace adacf {
namespace {

template <class Given>
struct Held : Borrowed<Given> {
  py::object indices, values;  // which so outlive it
};

template <class Given>
void bind_values(py::module_& module, const char* name) {
  py::class_<Held<Given>> type(module, name, py::is_final(), sealed);
  bind_products<float>(type);
  bind_products<double>(type);
  type.def("checked_energy", [](const Held<Given>& a) {
    const py::gil_scoped_release release;
    return a.checked_energy();
  });
  module.def(
      "borrowed",
      [](const Array<Index>& offsets, const IndexArray& indices, const Array<Given>& values,
         Index cols) {
        return Held<Given>{{span(offsets), span(indices), span(values), cols}, indices, values};
      },
      "offsets"_a, "indices"_a.noconvert(), "values"_a.noconvert(), "cols"_a);
}

}  // namespace

void bind_borrowed(py::module_& module) {
  bind_values<float>(module, "Borrowed32");
  bind_values<double>(module, "Borrowed64");
}

}  // namespace adacf
