// Chosen entries of the product of two factor matrices.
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

}  // namespace adacf
