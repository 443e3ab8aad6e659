// One epoch of stochastic gradient descent for regularized matrix factorization.
#pragma once

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

// Visits the ratings in the given order. With t threads the epoch has t rounds; in round s, thread
// w takes the ratings with row = w and column = w + s modulo t. No two threads share a factor.
template <class T>
void sgd_epoch(Dense<T> left, Dense<T> right, const Pairs& pairs, Span<const T> ratings,
               T learning_rate, T regularization, int threads) {
  require(left.cols == right.cols, "the factor matrices differ in width");
  require(ratings.size == pairs.size(), "indices and ratings differ in length");
  const int strata = worker_count(pairs.size(), threads), path = active_path;
  const Index k = left.cols, ahead = 8;
  const T decay = 1 - learning_rate * regularization;
  for (int round = 0; round < strata; ++round) {
    parallel_for(strata, threads, [&](Index stratum, int) {
      with_simd(path, [&](auto bytes) {
        using S = Simd<T, decltype(bytes)::value>;
        const int partner = (stratum + round) % strata;
        for (Index n = 0; n < pairs.size(); ++n) {
          if (strata > 1 &&
              (pairs.rows[n] % strata != stratum || pairs.cols[n] % strata != partner))
            continue;
          // Shuffled ratings defeat the hardware's own prefetching.
          for (Index j = 0; n + ahead < pairs.size() && j < k; j += 64 / sizeof(T)) {
            __builtin_prefetch(left[pairs.rows[n + ahead]] + j);
            __builtin_prefetch(right[pairs.cols[n + ahead]] + j);
          }
          T *p = left[pairs.rows[n]], *q = right[pairs.cols[n]];
          const T step = learning_rate * (ratings[n] - S::dot(p, q, k));
          for (Index j = 0; j < k; ++j) {
            const T old_p = p[j], old_q = q[j];
            p[j] = decay * old_p + step * old_q;
            q[j] = decay * old_q + step * old_p;
          }
        }
      });
    });
  }
}

}  // namespace adacf
