// Algorithm 4 as the paper prints it: the mean of a user's ratings, weighted by signed cosines.
#pragma once

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

// With unit vectors t, the prediction is (t_j . sum_l r_il t_l) / (t_j . sum_l t_l). Both sums are
// kept while the row stays the same, so pairs sorted by row cost O(k) each.
// Gives NaN where the denominator is at most `vanishing` times the number of ratings.
template <class T>
void predict_printed(const Csr<T>& ratings, Dense<const T> unit, const Pairs& pairs, T vanishing,
                     T* out, int threads) {
  require(unit.rows == ratings.cols, "the factors need one row for each column of the ratings");
  const Index k = unit.cols;
  parallel_slices(pairs.size(), 1 << 11, threads, [&](auto bytes, Index first, Index last) {
    using S = Simd<T, decltype(bytes)::value>;
    std::vector<T> sums(2 * k);
    T* __restrict rated = sums.data();
    T* __restrict plain = sums.data() + k;
    for (Index n = first; n < last; ++n) {
      const Index row = pairs.rows[n], begin = ratings.offsets[row], end = ratings.offsets[row + 1];
      if (n == first || row != pairs.rows[n - 1]) {
        std::fill_n(rated, k, T{0});
        std::fill_n(plain, k, T{0});
        for (Index at = begin; at < end; ++at) {
          const T* neighbour = unit[ratings.indices[at]];
          const T rating = ratings.values[at];
          for (Index j = 0; j < k; ++j) {
            rated[j] += rating * neighbour[j];
            plain[j] += neighbour[j];
          }
        }
      }
      const T* target = unit[pairs.cols[n]];
      const T weight = S::dot(target, plain, k);
      out[n] = std::abs(weight) > vanishing * (end - begin) ? S::dot(target, rated, k) / weight
                                                            : std::numeric_limits<T>::quiet_NaN();
    }
  });
}

}  // namespace adacf
