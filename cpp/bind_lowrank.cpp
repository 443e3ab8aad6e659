// The SVD's kernels.
#include "bind_products.hpp"

ADACF_KERNELS_BEGIN
#include "moments.hpp"
#include "panels.hpp"
ADACF_KERNELS_END

namespace adacf {
namespace {

template <Index Width, class T>
Panels<const T, Width> panels(const Array<T>& array) {
  const T* data = checked_data(array, 3);
  require(array.shape(2) == Width, "the panels must all have PANEL_WIDTH columns, or half as many");
  return {data, array.shape(0), array.shape(1)};
}

// Calls body(the width of these panels).
template <class T, class Body>
auto with_width(const Array<T>& array, const Body& body) {
  const bool is_narrow = array.ndim() == 3 && array.shape(2) == narrow_panel_width;
  return is_narrow ? body(Int<narrow_panel_width>{}) : body(Int<panel_width>{});
}

template <class T, class Given>
Operand<T> operand(const Array<Index>& offsets, const IndexArray& indices,
                   const Array<Given>& values, Index cols, double scale, bool transposed,
                   int threads) {
  const auto parts =
      std::tuple(span(offsets), span(indices), span(values), cols, scale, transposed, threads);
  const py::gil_scoped_release release;
  return std::make_from_tuple<Operand<T>>(parts);
}

template <class T>
void bind_precision(py::module_& module, const std::string& bits) {
  py::class_<Operand<T>> type(module, ("Operand" + bits).c_str(), py::is_final(), sealed);
  bind_products<T>(type.def_readonly("energy", &Operand<T>::energy));
  module.def(("operand" + bits).c_str(), operand<T, float>);
  module.def(("operand" + bits).c_str(), operand<T, double>);

  module.def(
      "panel_inner",
      [](const Array<T>& a, const Array<T>& b, int threads) {
        return with_width(a, [&](auto width) {
          constexpr Index w = decltype(width)::value;
          Array<double> out({panels<w>(a).count * w, panels<w>(b).count * w});
          unlocked(panel_inner<T, w>, panels<w>(a), panels<w>(b), writable(out), threads);
          return out;
        });
      },
      "a"_a.noconvert(), "b"_a.noconvert(), "threads"_a);

  module.def(
      "panel_product",
      [](const Array<T>& a, const Array<T>& small, Array<T> out, int threads) {
        with_width(a, [&](auto width) {
          constexpr Index w = decltype(width)::value;
          const Panels<T, w> target{out.mutable_data(), panels<w>(out).count, panels<w>(out).rows};
          unlocked(panel_product<T, w>, panels<w>(a), dense(small), target, threads);
        });
      },
      "a"_a.noconvert(), "small"_a, "out"_a.noconvert(), "threads"_a);

  module.def(
      "to_panels",
      [](const Array<T>& block, Array<T> out, int threads) {
        with_width(out, [&](auto width) {
          constexpr Index w = decltype(width)::value;
          const Panels<T, w> target{out.mutable_data(), panels<w>(out).count, panels<w>(out).rows};
          unlocked(to_panels<T, w>, dense(block), target, threads);
        });
      },
      "block"_a, "out"_a.noconvert(), "threads"_a);

  module.def(
      "from_panels",
      [](const Array<T>& a, Index cols, int threads) {
        return with_width(a, [&](auto width) {
          constexpr Index w = decltype(width)::value;
          Array<T> out({panels<w>(a).rows, cols});
          unlocked(from_panels<T, w>, panels<w>(a), writable(out), threads);
          return out;
        });
      },
      "a"_a.noconvert(), "cols"_a, "threads"_a);

  module.def(
      "scaled_sum",
      [](T a, const Array<T>& x, T b, const Array<T>& y, int threads) {
        Array<T> out({dense(x).rows, dense(x).cols});
        unlocked(scaled_sum<T>, a, dense(x), b, dense(y), writable(out), threads);
        return out;
      },
      "a"_a, "x"_a.noconvert(), "b"_a, "y"_a, "threads"_a);

  module.def(
      "moments",
      [](const Array<T>& matrix, bool of_rows) {
        const auto a = dense(matrix);
        Array<double> means(of_rows ? a.rows : a.cols), squares(means.size());
        unlocked(of_rows ? row_moments<T> : column_moments<T>, a, means.mutable_data(),
                 squares.mutable_data());
        return py::make_tuple(means, squares);
      },
      "matrix"_a.noconvert(), "of_rows"_a);
}

}  // namespace

void bind_lowrank(py::module_& module) {
  module.attr("PANEL_WIDTH") = panel_width;
  bind_precision<float>(module, "32");
  bind_precision<double>(module, "64");
}

}  // namespace adacf
