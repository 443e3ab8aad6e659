// NumPy arrays in and out. The kernels check sizes and indices, and run without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

// What the kernels include of the standard library comes first, so that it is not marked as theirs.
#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <tuple>
#include <utility>

#include "parallel.hpp"

ADACF_KERNELS_BEGIN
#include "matrices.hpp"
ADACF_KERNELS_END

namespace py = pybind11;
using namespace pybind11::literals;

namespace adacf {

// Without forcecast, an argument is converted only where no value can change.
template <class T>
using Array = py::array_t<T, py::array::c_style>;
using IndexArray = Array<std::int32_t>;
using Floats = Array<float>;

template <class T>
const T* checked_data(const Array<T>& array, int dimensions) {
  require(array.ndim() == dimensions, "an array has the wrong number of dimensions");
  require(array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_, "an array is not aligned");
  return array.data();
}

template <class T>
Span<const T> span(const Array<T>& array) {
  return {checked_data(array, 1), array.size()};
}

template <class T>
Dense<const T> dense(const Array<T>& array) {
  return {checked_data(array, 2), array.shape(0), array.shape(1)};
}

template <class T>
Dense<T> writable(Array<T>& array) {
  const auto view = dense(array);
  return {array.mutable_data(), view.rows, view.cols};
}

template <class Kernel, class... Arguments>
void unlocked(Kernel kernel, const Arguments&... arguments) {
  const py::gil_scoped_release release;
  kernel(arguments...);
}

// Only our functions make instances: __new__ alone would give one with nothing in it.
inline const py::custom_type_setup sealed([](PyHeapTypeObject* heap) {
  heap->ht_type.tp_flags |= Py_TPFLAGS_DISALLOW_INSTANTIATION;
});

void bind_borrowed(py::module_& module);
void bind_dense(py::module_& module);
void bind_lowrank(py::module_& module);
void bind_rating(py::module_& module);
void bind_item_graph(py::module_& module);
void bind_ranker(py::module_& module);
void bind_ranker_training(py::module_& module);

}  // namespace adacf
