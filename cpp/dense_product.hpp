// Dense matrix times one panel: A X, A^T X, and A^T (A X) in one sweep. For so few columns, BLAS
// spends as long on packing A as on multiplying it.
#pragma once

#include "panels.hpp"

namespace adacf {

// `Height` rows of a dense matrix, and as many of a panel, which stay in registers. Where a vector
// holds two rows of a panel, columns of A go in pairs, and those two rows are interleaved.
template <class T, int Bytes, Index Height>
struct RowBand {
  static constexpr bool in_pairs = Bytes > panel_width * sizeof(T);
  using S = Simd<T, Bytes / (1 + in_pairs)>;
  using Wide = Simd<T, Bytes>;
  using Vector = typename S::Vector;
  static constexpr Index parts = panel_width / S::lanes;

  const T* a;
  Index cols;
  Vector v[Height][parts] = {};

  // Adds A[rows] X, in runs, so that rounding does not pile up along a long row.
  void gather(const T* x) {
    for (Index first = 0; first < cols; first += 512) {
      Vector run[Height][parts] = {};
      Index k = first;
      const Index last = std::min(cols, first + 512);
      if constexpr (in_pairs) {
        typename Wide::Vector pairs[Height] = {};
        for (; k + 2 <= last; k += 2) {
          const auto both = interleaved(Wide::load(x + k * panel_width));
          each([&](Index i, Index) { pairs[i] += pair_at(i * cols + k) * both; });
        }
        each([&](Index i, Index) {
          T halves[2 * panel_width];
          Wide::store(halves, separated(pairs[i]));
          run[i][0] = S::load(halves) + S::load(halves + panel_width);
        });
      }
      for (; k < last; ++k)
        each([&](Index i, Index j) {
          run[i][j] += a[i * cols + k] * S::load(x + k * panel_width + j * S::lanes);
        });
      each([&](Index i, Index j) { v[i][j] += run[i][j]; });
    }
  }

  // Adds A[rows]^T times these rows to Y, and meanwhile fetches the next rows of A.
  void scatter(T* y) const {
    Index k = 0;
    if constexpr (in_pairs) {
      typename Wide::Vector twice[Height];
      each([&](Index i, Index) {
        T halves[2 * panel_width];
        S::store(halves, v[i][0]), S::store(halves + panel_width, v[i][0]);
        twice[i] = interleaved(Wide::load(halves));
      });
      for (; k + 2 <= cols; k += 2, y += 2 * panel_width) {
        __builtin_prefetch(a + Height * (cols + k), 0, 2);
        typename Wide::Vector sum = {};
        each([&](Index i, Index) { sum += pair_at(i * cols + k) * twice[i]; });
        Wide::store(y, Wide::load(y) + separated(sum));
      }
    }
    for (; k < cols; ++k, y += panel_width) {
      __builtin_prefetch(a + Height * (cols + k), 0, 2);
      Vector sums[parts] = {};
      each([&](Index i, Index j) { sums[j] += a[i * cols + k] * v[i][j]; });
      for (Index j = 0; j < parts; ++j)
        S::store(y + j * S::lanes, S::load(y + j * S::lanes) + sums[j]);
    }
  }

  void read(const T* from) {
    each([&](Index i, Index j) { v[i][j] = S::load(from + i * panel_width + j * S::lanes); });
  }
  void write(T* to) const {
    each([&](Index i, Index j) { S::store(to + i * panel_width + j * S::lanes, v[i][j]); });
  }

 private:
  // Two neighbouring entries, over and over.
  typename Wide::Vector pair_at(Index at) const {
    std::int64_t bits;
    std::memcpy(&bits, a + at, sizeof bits);
    using Bits = typename Simd<std::int64_t, Bytes>::Vector;
    return reinterpret_cast<typename Wide::Vector>(bits + Bits{});
  }
  static auto interleaved(typename Wide::Vector rows) {
    return shuffle<0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15>(rows, rows);
  }
  static auto separated(typename Wide::Vector pairs) {
    return shuffle<0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15>(pairs, pairs);
  }

  template <class Body>
  static void each(const Body& body) {
#pragma GCC unroll 32
    for (Index n = 0; n < Height * parts; ++n) body(n / parts, n % parts);
  }
};

// Each slab has a buffer in a transposed product, so there are few, whatever the threads.
template <class T>
Index slab_height(Dense<const T> a) {
  return std::max({Index{256}, ceil_div(a.rows, 16), (1 << 20) / (a.cols + 1)});
}

// Calls body(a zeroed band, its first row) for all the rows.
template <class T, class Body>
void each_band(Dense<const T> a, int threads, const Body& body) {
  parallel_slices(a.rows, slab_height(a), threads, [&](auto bytes, Index row, Index last) {
    constexpr int used = decltype(bytes)::value;
    constexpr Index height = std::min<Index>(used / sizeof(T), panel_width);  // for 8 vectors
    for (; row + height <= last; row += height) body(RowBand<T, used, height>{a[row], a.cols}, row);
    for (; row < last; ++row) body(RowBand<T, used, 1>{a[row], a.cols}, row);
  });
}

// out = A X
template <class T>
void dense_multiply(Dense<const T> a, Dense<const T> x, Dense<T> out, int threads) {
  require(x.rows == a.cols && x.cols == panel_width, "the block does not fit the matrix");
  each_band(a, threads, [&](auto band, Index row) { band.gather(x.data), band.write(out[row]); });
}

// out = A^T (A X) if Gram, else A^T X. The result is the same for any number of threads.
template <class T, bool Gram>
void dense_multiply_transposed(Dense<const T> a, Dense<const T> x, Dense<T> out, int threads) {
  require(x.rows == (Gram ? a.cols : a.rows) && x.cols == panel_width,
          "the block does not fit the matrix");
  const Index slab = slab_height(a), slabs = ceil_div(a.rows, slab), size = a.cols * panel_width;
  const Buffer<T> sums(slabs * size);
  std::fill_n(sums.data(), slabs * size, T{0});
  each_band(a, threads, [&](auto band, Index row) {
    Gram ? band.gather(x.data) : band.read(x[row]);
    band.scatter(sums.data() + row / slab * size);
  });
  std::fill_n(out.data, size, T{0});
  for (Index first = 0; first < slabs * size; first += size)
    for (Index n = 0; n < size; ++n) out.data[n] += sums.data()[first + n];
}

}  // namespace adacf
