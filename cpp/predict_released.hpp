// The predictor of the authors' code: a weighted mean over the nearer neighbours.
#pragma once

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

// The cosines between the target column and the row's known columns are rescaled to [0, 1], and
// those below 0.5 dropped. Cosines that span at most `vanishing` count alike.
// Gives NaN for an empty row, and for a target without a direction.
template <class T>
void predict_released(const Csr<T>& ratings, Dense<const T> unit, const Pairs& pairs, T vanishing,
                      T* out, int threads) {
  require(unit.rows == ratings.cols, "the factors need one row for each column of the ratings");
  parallel_slices(pairs.size(), 1 << 9, threads, [&](auto bytes, Index first, Index last) {
    using S = Simd<T, decltype(bytes)::value>;
    std::vector<T> cosines;
    for (Index n = first; n < last; ++n) {
      const Index begin = ratings.offsets[pairs.rows[n]];
      const Index count = ratings.offsets[pairs.rows[n] + 1] - begin;
      const T* target = unit[pairs.cols[n]];
      out[n] = std::numeric_limits<T>::quiet_NaN();
      if (count == 0 || S::dot(target, target, unit.cols) == 0) continue;
      cosines.resize(count);
      for (Index l = 0; l < count; ++l)
        cosines[l] = S::dot(target, unit[ratings.indices[begin + l]], unit.cols);
      const auto [lowest, highest] = std::minmax_element(cosines.begin(), cosines.end());
      const T span = *highest - *lowest;
      double weighted = 0, total = 0;
      for (Index l = 0; l < count; ++l) {
        const T scaled = span > vanishing ? (cosines[l] - *lowest) / span : 1;
        const T weight = scaled < T{0.5} ? 0 : scaled;
        weighted += weight * ratings.values[begin + l];
        total += weight;
      }
      out[n] = weighted / total;
    }
  });
}

}  // namespace adacf
