// Products of a tall, thin matrix that is stored in panels of 8 or 4 columns, each row-major. BLAS
// would spend as long on packing such operands as on multiplying them.
#pragma once

#include <utility>

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

constexpr Index panel_width = 8, narrow_panel_width = 4;

template <class T, Index Width>
struct Panels {
  T* data;
  Index count, rows;
  T* at(Index panel, Index row) const { return data + (panel * rows + row) * Width; }
};

// A vector holds several rows of a panel, or one, or else a row is done in parts.
template <class T, Index Width, int Bytes>
struct Tile {
  using S = Simd<T, Bytes>;
  using Vector = typename S::Vector;
  static constexpr Index height = std::max<Index>(1, S::lanes / Width), ahead = 8192 / sizeof(T);

  // sums += a^T b, over `rows` rows
  static void add_inner(const T* a, const T* b, Index rows, double* sums, Index stride) {
    const Index whole = rows / height * height;
    for (Index lane = 0; lane < Width; lane += S::lanes) {
      Vector tile[Width] = {};
      for (Index row = 0; row < whole; row += height) {
        const Vector right = S::load(b + row * Width + lane);
        each_column(a + row * Width, [&](Index i, Vector left) { tile[i] += left * right; });
      }
      for (Index i = 0; i < Width; ++i)
        for (Index j = 0; j < S::lanes; ++j) sums[i * stride + (lane + j) % Width] += tile[i][j];
    }
    for (Index row = whole; row < rows; ++row)
      for (Index n = 0; n < Width * Width; ++n)
        sums[n / Width * stride + n % Width] +=
            a[row * Width + n / Width] * b[row * Width + n % Width];
  }

  // out += a small, where `small` is square, within rows of `stride`
  static void add_product(const T* a, const T* small, Index stride, Index rows, T* out) {
    const Index whole = rows / height * height;
    for (Index lane = 0; lane < Width; lane += S::lanes) {
      Vector tile[Width];
      for (Index i = 0; i < Width; ++i)
        for (Index j = 0; j < S::lanes; ++j) tile[i][j] = small[i * stride + (lane + j) % Width];
      for (Index row = 0; row < whole; row += height) {
        Vector sums[2] = {S::load(out + row * Width + lane), {}};
        each_column(a + row * Width, [&](Index i, Vector left) { sums[i % 2] += left * tile[i]; });
        S::store(out + row * Width + lane, sums[0] + sums[1]);
      }
    }
    for (Index row = whole; row < rows; ++row)
      for (Index n = 0; n < Width * Width; ++n)
        out[row * Width + n % Width] +=
            a[row * Width + n / Width] * small[n / Width * stride + n % Width];
  }

 private:
  // Calls body(i, a vector in which each row's lanes all hold that row's entry in column i).
  template <class Body>
  static void each_column(const T* rows, const Body& body) {
    __builtin_prefetch(rows + ahead);
    each_of(rows, body, std::make_integer_sequence<int, Width>{});
  }

  template <class Body, int... Column>
  static void each_of(const T* rows, const Body& body, std::integer_sequence<int, Column...>) {
    (body(Column, spread<Column>(rows, std::make_integer_sequence<int, S::lanes>{})), ...);
  }

  template <int Column, int... Lane>
  static Vector spread(const T* rows, std::integer_sequence<int, Lane...>) {
    if constexpr (height == 1) {
      return rows[Column] - Vector{};
    } else {
      const Vector v = S::load(rows);
      return shuffle<(Lane / Width * Width + Column)...>(v, v);
    }
  }
};

// Rows are taken in runs that stay in the first-level cache, and threads take slabs of runs.
constexpr Index run_bytes = 1 << 14, slab_rows = 1 << 11;

// out = a^T b. Slabs are added in order, so the result is the same for any number of threads.
template <class T, Index Width>
void panel_inner(Panels<const T, Width> a, Panels<const T, Width> b, Dense<double> out,
                 int threads) {
  require(a.rows == b.rows, "the matrices differ in height");
  const Index size = out.rows * out.cols, run = run_bytes / (Width * sizeof(T));
  const Index slab = std::max(slab_rows, ceil_div(a.rows, 64));
  std::vector<double> sums(ceil_div(a.rows, slab) * size);
  parallel_slices(a.rows, slab, threads, [&](auto bytes, Index first, Index last) {
    double* own = sums.data() + first / slab * size;
    for (Index i = 0; i < a.count; ++i)
      for (Index row = first; row < last; row += run)
        for (Index j = 0; j < b.count; ++j)
          Tile<T, Width, decltype(bytes)::value>::add_inner(
              a.at(i, row), b.at(j, row), std::min(run, last - row),
              own + (i * out.cols + j) * Width, out.cols);
  });
  std::fill_n(out.data, size, 0.0);
  for (std::size_t n = 0; n < sums.size(); n += size)
    for (Index i = 0; i < size; ++i) out.data[i] += sums[n + i];
}

// out = a small. `out` may be some of the panels of `a`.
template <class T, Index Width>
void panel_product(Panels<const T, Width> a, Dense<const T> small, Panels<T, Width> out,
                   int threads) {
  require(a.rows == out.rows && small.rows == a.count * Width && small.cols == out.count * Width,
          "the matrices do not fit");
  // For one panel, long runs read memory fastest. For many, all their sums must stay in the cache.
  const Index run =
      std::max<Index>(128, 8 * run_bytes / (Width * sizeof(T) * std::max<Index>(out.count, 1)));
  parallel_slices(a.rows, slab_rows, threads, [&](auto bytes, Index first, Index last) {
    const Buffer<T> sums(out.count * run * Width);
    for (Index row = first; row < last; row += run) {
      const Index rows = std::min(run, last - row), size = rows * Width;
      std::fill_n(sums.data(), out.count * size, T{0});
      for (Index i = 0; i < a.count; ++i)
        for (Index j = 0; j < out.count; ++j)
          Tile<T, Width, decltype(bytes)::value>::add_product(
              a.at(i, row), small[i * Width] + j * Width, small.cols, rows, sums.data() + j * size);
      for (Index j = 0; j < out.count; ++j)
        std::copy_n(sums.data() + j * size, size, out.at(j, row));
    }
  });
}

// A row-major matrix, into as many panels.
template <class T, Index Width>
void to_panels(Dense<const T> block, Panels<T, Width> out, int threads) {
  require(block.rows == out.rows && block.cols == out.count * Width, "the matrices do not fit");
  parallel_slices(block.rows, slab_rows, threads, [&](auto, Index first, Index last) {
    for (Index i = 0; i < out.count; ++i)
      for (Index row = first; row < last; ++row)
        std::memcpy(out.at(i, row), block[row] + i * Width, Width * sizeof(T));
  });
}

// The first columns of the panels, as a row-major matrix.
template <class T, Index Width>
void from_panels(Panels<const T, Width> a, Dense<T> out, int threads) {
  require(a.rows == out.rows && out.cols <= a.count * Width, "the matrices do not fit");
  const Index whole = out.cols / Width;
  parallel_slices(a.rows, slab_rows, threads, [&](auto, Index first, Index last) {
    for (Index row = first; row < last; ++row) {
      for (Index i = 0; i < whole; ++i)
        std::memcpy(out[row] + i * Width, a.at(i, row), Width * sizeof(T));
      for (Index j = whole * Width; j < out.cols; ++j) out[row][j] = a.at(whole, row)[j % Width];
    }
  });
}

// out = a x + b y
template <class T>
void scaled_sum(T a, Dense<const T> x, T b, Dense<const T> y, Dense<T> out, int threads) {
  require(x.rows == y.rows && x.cols == y.cols, "the matrices differ in shape");
  parallel_slices(x.rows, slab_rows, threads, [&](auto, Index first, Index last) {
    for (Index n = first * x.cols; n < last * x.cols; ++n)
      out.data[n] = a * x.data[n] + b * y.data[n];
  });
}

}  // namespace adacf
