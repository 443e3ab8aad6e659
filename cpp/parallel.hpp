// Plain threads, not OpenMP: no build is silently serial, and no thread spins for long.
#pragma once

#include <exception>
#include <mutex>

#include "helpers.hpp"
#include "simd.hpp"

// A kernel must be inlined whole into the wrapper of its instruction set (see simd.hpp). GCC's
// `flatten` does that, but Clang's reaches only one call deep, so there every function is marked:
// include kernels between ADACF_KERNELS_BEGIN and ADACF_KERNELS_END. GCC must not have the mark,
// since its `flatten` would then stop at what a marked function calls.
#ifdef __clang__
#define ADACF_INLINED __attribute__((always_inline))
#define ADACF_KERNELS_BEGIN \
  _Pragma("clang attribute push(__attribute__((always_inline)), apply_to = function)")
#define ADACF_KERNELS_END _Pragma("clang attribute pop")
#else
#define ADACF_INLINED
#define ADACF_KERNELS_BEGIN
#define ADACF_KERNELS_END
#endif

namespace adacf {

inline int worker_count(Index tasks, int threads) {
  if (threads < 1 || threads > 1024) throw std::invalid_argument("threads must be from 1 to 1024");
  return static_cast<int>(std::clamp<Index>(tasks, 1, threads));
}

// Calls body(task, worker) for every task. Tasks start in ascending order.
template <class Body>
void parallel_for(Index tasks, int threads, const Body& body) {
  const int workers = worker_count(tasks, threads);
  std::atomic<Index> next{0};
  std::exception_ptr failure;
  std::mutex failure_lock;
  const auto work = [&](int worker) {
    try {
      for (Index task = next++; task < tasks; task = next++) body(task, worker);
    } catch (...) {
      const std::lock_guard<std::mutex> guard(failure_lock);
      failure = std::current_exception();
    }
  };
  Helpers::run(workers, work);
  if (failure) std::rethrow_exception(failure);
}

// The same, but each worker starts on a share of its own, and only then helps the others. So from
// one loop to the next, a task's data stays in one core's cache.
template <class Body>
void parallel_shares(Index tasks, int threads, const Body& body) {
  struct alignas(64) Share {
    std::atomic<Index> taken{0};
  };
  const int workers = worker_count(tasks, threads);
  std::vector<Share> shares(workers);
  parallel_for(workers, workers, [&](Index own, int) {
    for (Index turn = own; turn < own + workers; ++turn) {
      const Index share = turn % workers;
      const Index first = tasks * share / workers, last = tasks * (share + 1) / workers;
      for (Index task; (task = first + shares[share].taken++) < last;) body(task);
    }
  });
}

// Calls body(bytes, first, last) on slices of [0, size), on the active SIMD path.
template <class Body>
void parallel_slices(Index size, Index slice, int threads, const Body& body) {
  const int path = active_path;
  parallel_shares(ceil_div(size, slice), threads, [&](Index task) {
    with_simd(path, [&](auto bytes) ADACF_INLINED {
      body(bytes, task * slice, std::min(size, (task + 1) * slice));
    });
  });
}

}  // namespace adacf
