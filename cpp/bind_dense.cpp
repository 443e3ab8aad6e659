// The products of a dense matrix with one panel.
#include "bindings.hpp"

ADACF_KERNELS_BEGIN
#include "dense_product.hpp"
ADACF_KERNELS_END

namespace adacf {
namespace {

template <class T>
void bind_precision(py::module_& module) {
  const auto bind = [&](const char* name, auto kernel, int out_axis) {
    module.def(
        name,
        [=](const Array<T>& matrix, const Array<T>& block, int threads) {
          const auto a = dense(matrix);
          Array<T> out({Index{matrix.shape(out_axis)}, panel_width});
          unlocked(kernel, a, dense(block), writable(out), threads);
          return out;
        },
        "matrix"_a.noconvert(), "block"_a, "threads"_a);
  };
  bind("dense_multiply", dense_multiply<T>, 0);
  bind("dense_multiply_transposed", dense_multiply_transposed<T, false>, 1);
  bind("dense_multiply_gram", dense_multiply_transposed<T, true>, 1);
}

}  // namespace

void bind_dense(py::module_& module) {
  bind_precision<float>(module);
  bind_precision<double>(module);
}

}  // namespace adacf
