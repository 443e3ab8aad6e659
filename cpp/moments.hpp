// The means and the spreads of a dense matrix's columns or rows, in one pass and in double
// precision.
#pragma once

#include <numeric>

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

// Values are taken from their column's first, so that a large mean costs no digits. `squares` gets
// the sums of the squared distances from the means.
template <class T>
void column_moments(Dense<const T> a, double* __restrict means, double* __restrict squares) {
  require(a.rows > 0, "the matrix must have a row");
  std::fill_n(means, a.cols, 0.0), std::fill_n(squares, a.cols, 0.0);
  const T* __restrict first = a[0];
  with_simd(active_path, [&](auto) ADACF_INLINED {
    Index row = 0;
    const auto add = [&](auto count) ADACF_INLINED {
      for (; row + count <= a.rows; row += count) {
        const T* __restrict values = a[row];
        for (Index j = 0; j < a.cols; ++j) {
          double sum = 0, square = 0;
          for (Index i = 0; i < count; ++i) {
            const double gap = double(values[i * a.cols + j]) - first[j];
            sum += gap, square += gap * gap;
          }
          means[j] += sum, squares[j] += square;
        }
      }
    };
    add(Int<8>{}), add(Int<1>{});
  });
  for (Index j = 0; j < a.cols; ++j) {
    const double gap = means[j] / a.rows;
    squares[j] -= gap * means[j], means[j] = first[j] + gap;
  }
}

template <class T>
void row_moments(Dense<const T> a, double* means, double* squares) {
  require(a.cols > 0, "the matrix must have a column");
  with_simd(active_path, [&](auto) ADACF_INLINED {
    constexpr Index lanes = 16;
    for (Index row = 0; row < a.rows; ++row) {
      const T* values = a[row];
      const double first = values[0];
      double sums[lanes] = {}, sums_of_squares[lanes] = {};
      const auto add = [&](Index lane, double value) {
        sums[lane] += value - first, sums_of_squares[lane] += (value - first) * (value - first);
      };
      Index at = 0;
      for (; at + lanes <= a.cols; at += lanes)
        for (Index lane = 0; lane < lanes; ++lane) add(lane, values[at + lane]);
      for (; at < a.cols; ++at) add(0, values[at]);
      const double sum = std::accumulate(sums, sums + lanes, 0.0), gap = sum / a.cols;
      means[row] = first + gap;
      squares[row] = std::accumulate(sums_of_squares, sums_of_squares + lanes, 0.0) - gap * sum;
    }
  });
}

}  // namespace adacf
