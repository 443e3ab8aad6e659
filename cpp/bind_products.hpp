// The bindings that all classes of sparse matrices share.
#pragma once

#include "bindings.hpp"

ADACF_KERNELS_BEGIN
#include "product.hpp"
ADACF_KERNELS_END

namespace adacf {

// Gives a class of sparse matrices its products with blocks of T.
template <class T, class Matrix>
void bind_products(py::class_<Matrix>& type) {
  const auto bind = [&](const char* name, auto kernel, Index Matrix::* out_rows) {
    type.def(
        name,
        [=](const Matrix& a, const Array<T>& block, int threads) {
          const auto x = dense(block);
          Array<T> out({a.*out_rows, x.cols});
          unlocked(kernel, a, x, writable(out), threads);
          return out;
        },
        "block"_a, "threads"_a);
  };
  bind("multiply", multiply<T, Matrix>, &Matrix::rows);
  bind("multiply_transposed", multiply_transposed<T, Matrix, false>, &Matrix::cols);
  bind("multiply_gram", multiply_transposed<T, Matrix, true>, &Matrix::cols);
}

}  // namespace adacf
