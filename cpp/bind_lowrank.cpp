// The SVD's kernels.
#include "bindings.hpp"

namespace adacf {
namespace {

template <class T>
Panels<const T> panels(const Array<T>& array) {
  const T* data = checked_data(array, 3);
  require(array.shape(2) == panel_width, "a panel must have PANEL_WIDTH columns");
  return {data, array.shape(0), array.shape(1)};
}

template <class T, class Given>
Operand<T> operand(const Array<Index>& offsets, const IndexArray& indices,
                   const Array<Given>& values, Index cols, double scale, bool transposed) {
  const auto parts =
      std::tuple(span(offsets), span(indices), span(values), cols, scale, transposed);
  const py::gil_scoped_release release;
  return std::make_from_tuple<Operand<T>>(parts);
}

template <class T, class Kernel>
auto product(Kernel kernel, Index Operand<T>::* out_rows) {
  return [=](const Operand<T>& a, const Array<T>& block, int threads) {
    const auto x = dense(block);
    Array<T> out({a.*out_rows, x.cols});
    unlocked(kernel, a, x, writable(out), threads);
    return out;
  };
}

template <class T>
void bind_precision(py::module_& module, const std::string& bits) {
  py::class_<Operand<T>>(module, ("Operand" + bits).c_str(), py::is_final(), sealed)
      .def_readonly("energy", &Operand<T>::energy)
      .def("multiply", product<T>(multiply<T>, &Operand<T>::rows), "block"_a, "threads"_a)
      .def("multiply_transposed", product<T>(multiply_transposed<T, false>, &Operand<T>::cols),
           "block"_a, "threads"_a)
      .def("multiply_gram", product<T>(multiply_transposed<T, true>, &Operand<T>::cols), "block"_a,
           "threads"_a);
  module.def(("operand" + bits).c_str(), operand<T, float>);
  module.def(("operand" + bits).c_str(), operand<T, double>);

  module.def(
      "panel_inner",
      [](const Array<T>& a, const Array<T>& b, int threads) {
        Array<double> out({panels(a).count * panel_width, panels(b).count * panel_width});
        unlocked(panel_inner<T>, panels(a), panels(b), writable(out), threads);
        return out;
      },
      "a"_a.noconvert(), "b"_a.noconvert(), "threads"_a);

  module.def(
      "panel_product",
      [](const Array<T>& a, const Array<T>& small, Array<T> out, int threads) {
        const Panels<T> target{out.mutable_data(), panels(out).count, panels(out).rows};
        unlocked(panel_product<T>, panels(a), dense(small), target, threads);
      },
      "a"_a.noconvert(), "small"_a, "out"_a.noconvert(), "threads"_a);
}

}  // namespace

void bind_lowrank(py::module_& module) {
  module.attr("PANEL_WIDTH") = panel_width;
  bind_precision<float>(module, "32");
  bind_precision<double>(module, "64");
}

}  // namespace adacf
