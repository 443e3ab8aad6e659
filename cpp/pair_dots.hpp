// Chosen entries of the product of two matrices.
#pragma once

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

// out[n] = left[rows[n]] . right[cols[n]]
template <class T>
void pair_dots(Dense<const T> left, Dense<const T> right, const Pairs& pairs, T* out, int threads) {
  require(left.cols == right.cols, "the factor matrices differ in width");
  parallel_slices(pairs.size(), 1 << 13, threads, [&](auto bytes, Index first, Index last) {
    using S = Simd<T, decltype(bytes)::value>;
    for (Index n = first; n < last; ++n)
      out[n] = S::dot(left[pairs.rows[n]], right[pairs.cols[n]], left.cols);
  });
}

// For each pair: the sum of weights[col, j] * values[row, j] over the j that both have, and the sum
// of those weights. Pairs of one row are quickest if they stand together.
inline void shared_sums(const Csr<float>& values, const Csr<float>& weights, const Pairs& pairs,
                        Dense<float> out) {
  require(values.cols == weights.cols, "the matrices differ in width");
  struct Cell {
    float value = 0;
    std::int32_t row = -1;  // whose value that is
  };
  std::vector<Cell> cells(values.cols);
  for (Index n = 0; n < pairs.size(); ++n) {
    const std::int32_t row = pairs.rows[n], col = pairs.cols[n];
    if (n == 0 || row != pairs.rows[n - 1])
      for (Index at = values.offsets[row]; at < values.offsets[row + 1]; ++at)
        cells[values.indices[at]] = {values.values[at], row};
    float sum = 0, total = 0;
    for (Index at = weights.offsets[col]; at < weights.offsets[col + 1]; ++at) {
      const Cell& cell = cells[weights.indices[at]];
      const float weight = weights.values[at] * (cell.row == row);
      sum += weight * cell.value, total += weight;
    }
    out[n][0] = sum, out[n][1] = total;
  }
}

}  // namespace adacf
