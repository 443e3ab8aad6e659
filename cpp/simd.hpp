// Kernels are written once, on compiler vector types, and compiled for every instruction set.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace adacf {

using Index = std::int64_t;

template <int N>
using Int = std::integral_constant<int, N>;

template <class T, int Bytes>
struct Simd {
  typedef T Vector __attribute__((vector_size(Bytes)));
  typedef T Unaligned __attribute__((vector_size(Bytes), aligned(sizeof(T)), may_alias));
  static constexpr int lanes = Bytes / sizeof(T);

  [[gnu::always_inline]] static Vector load(const T* from) {
    return *reinterpret_cast<const Unaligned*>(from);
  }
  [[gnu::always_inline]] static void store(T* to, Vector v) {
    *reinterpret_cast<Unaligned*>(to) = v;
  }

  [[gnu::always_inline]] static Vector positive_part(Vector v) {
    const auto keep = v > Vector{};
    return reinterpret_cast<Vector>(reinterpret_cast<decltype(v > v)>(v) & keep);
  }

  [[gnu::always_inline]] static T sum(Vector v) {
    if constexpr (Bytes > 16) {
      typename Simd<T, Bytes / 2>::Vector halves[2];
      std::memcpy(halves, &v, Bytes);
      return Simd<T, Bytes / 2>::sum(halves[0] + halves[1]);
    } else if constexpr (lanes == 4) {
      return (v[0] + v[2]) + (v[1] + v[3]);
    } else {
      return v[0] + v[1];
    }
  }

  [[gnu::always_inline]] static T dot(const T* a, const T* b, Index size) {
    Vector even{}, odd{};
    Index i = 0;
    for (; i + 2 * lanes <= size; i += 2 * lanes) {
      even += load(a + i) * load(b + i);
      odd += load(a + i + lanes) * load(b + i + lanes);
    }
    for (; i + lanes <= size; i += lanes) even += load(a + i) * load(b + i);
    T total = sum(even + odd);
    for (; i < size; ++i) total += a[i] * b[i];
    return total;
  }
};

// The given lanes of a and b, where those of b are counted on from those of a.
template <int... Lanes, class Vector>
[[gnu::always_inline]] inline Vector shuffle(Vector a, Vector b) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Lanes...);
#else
  return __builtin_shuffle(a, b, decltype(a > b){Lanes...});
#endif
}

// Uninitialized scratch memory that starts on a cache line. A large buffer is read at random, so
// it asks for huge pages, which spare the address translation cache.
template <class T>
class Buffer {
 public:
  explicit Buffer(Index size) {
    const std::size_t huge = 1 << 21, bytes = size * sizeof(T),
                      page = bytes >= huge / 2 ? huge : 64;
    const std::size_t rounded = (bytes / page + 1) * page;
    data_.reset(static_cast<T*>(std::aligned_alloc(page, rounded)));
    if (!data_) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (page == huge) madvise(data_.get(), rounded, MADV_HUGEPAGE);
#endif
  }
  T* data() const { return data_.get(); }

 private:
  struct Free {
    void operator()(T* data) const { std::free(data); }
  };
  std::unique_ptr<T, Free> data_;
};

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }

// The paths this CPU can run, narrowest first. Path i has vectors of 16 << i bytes.
inline std::vector<std::string> simd_paths() {
  std::vector<std::string> paths{"portable"};
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    paths.push_back("avx2");
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl"))
      paths.push_back("avx512");
  }
#endif
  return paths;
}

inline std::atomic<int> active_path{static_cast<int>(simd_paths().size()) - 1};

inline void set_simd(const std::string& name) {
  const auto paths = simd_paths();
  const auto found = std::find(paths.begin(), paths.end(), name);
  if (found == paths.end()) throw std::invalid_argument("this CPU has no SIMD path " + name);
  active_path = static_cast<int>(found - paths.begin());
}

// `flatten` inlines the whole kernel, which so takes on the instruction set of its wrapper.
template <class Kernel>
__attribute__((flatten)) void run_portable(const Kernel& kernel) {
  kernel(Int<16>{});
}

#ifdef __x86_64__
template <class Kernel>
__attribute__((flatten, target("avx2,fma"))) void run_avx2(const Kernel& kernel) {
  kernel(Int<32>{});
}

template <class Kernel>
__attribute__((flatten, target("avx2,fma,avx512f,avx512vl"))) void run_avx512(
    const Kernel& kernel) {
  kernel(Int<64>{});
}
#endif

// Calls kernel(bytes), where bytes is the vector size of `path` as a compile-time constant.
template <class Kernel>
void with_simd([[maybe_unused]] int path, const Kernel& kernel) {
#ifdef __x86_64__
  if (path == 2) return run_avx512(kernel);
  if (path == 1) return run_avx2(kernel);
#endif
  run_portable(kernel);
}

// Calls body(count), with count in [1, Most] as a compile-time constant.
template <int Most, class Body>
void with_constant(Index count, const Body& body) {
  if constexpr (Most > 1) {
    if (count < Most) return with_constant<Most - 1>(count, body);
  }
  body(Int<Most>{});
}

}  // namespace adacf
