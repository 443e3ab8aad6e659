// Products of a tall, thin matrix that is stored in panels of 8 columns, each row-major. BLAS would
// spend as long on packing such operands as on multiplying them.
#pragma once

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

constexpr Index panel_width = 8;

template <class T>
struct Panels {
  T* data;
  Index count, rows;
  T* at(Index panel, Index row) const { return data + (panel * rows + row) * panel_width; }
};

// An 8 x 8 tile fills the registers in single precision, so in double it is done in two halves.
template <class T, int Bytes>
struct Tile {
  using S = Simd<T, std::min<int>(Bytes, panel_width * sizeof(T))>;
  using Vector = typename S::Vector;

  // sums += a^T b, over `rows` rows
  static void add_inner(const T* a, const T* b, Index rows, double* sums, Index stride) {
    for (Index lane = 0; lane < panel_width; lane += S::lanes) {
      Vector tile[panel_width] = {};
      for (Index row = 0; row < rows; ++row) {
        const Vector right = S::load(b + row * panel_width + lane);
        for (Index i = 0; i < panel_width; ++i) tile[i] += a[row * panel_width + i] * right;
      }
      for (Index i = 0; i < panel_width; ++i)
        for (int j = 0; j < S::lanes; ++j) sums[i * stride + lane + j] += tile[i][j];
    }
  }

  // out += a small, where `small` is 8 x 8 within rows of `stride`
  static void add_product(const T* a, const T* small, Index stride, Index rows, T* out) {
    for (Index lane = 0; lane < panel_width; lane += S::lanes) {
      Vector tile[panel_width];
      for (Index i = 0; i < panel_width; ++i) tile[i] = S::load(small + i * stride + lane);
      for (Index row = 0; row < rows; ++row) {
        const T* left = a + row * panel_width;
        Vector even = S::load(out + row * panel_width + lane), odd = left[1] * tile[1];
        even += left[0] * tile[0];
        for (Index i = 2; i < panel_width; i += 2)
          even += left[i] * tile[i], odd += left[i + 1] * tile[i + 1];
        S::store(out + row * panel_width + lane, even + odd);
      }
    }
  }
};

// Rows are taken in runs that stay in the first-level cache, and threads take slabs of runs.
constexpr Index run_bytes = 1 << 14, slab_rows = 1 << 12;

// out = a^T b. Slabs are added in order, so the result is the same for any number of threads.
template <class T>
void panel_inner(Panels<const T> a, Panels<const T> b, Dense<double> out, int threads) {
  require(a.rows == b.rows, "the matrices differ in height");
  const Index size = out.rows * out.cols, run = run_bytes / (panel_width * sizeof(T));
  const Index slab = std::max(slab_rows, ceil_div(a.rows, 64));
  std::vector<double> sums(ceil_div(a.rows, slab) * size);
  parallel_slices(a.rows, slab, threads, [&](auto bytes, Index first, Index last) {
    double* own = sums.data() + first / slab * size;
    for (Index i = 0; i < a.count; ++i)
      for (Index row = first; row < last; row += run)
        for (Index j = 0; j < b.count; ++j)
          Tile<T, decltype(bytes)::value>::add_inner(
              a.at(i, row), b.at(j, row), std::min(run, last - row),
              own + (i * out.cols + j) * panel_width, out.cols);
  });
  std::fill_n(out.data, size, 0.0);
  for (std::size_t n = 0; n < sums.size(); n += size)
    for (Index i = 0; i < size; ++i) out.data[i] += sums[n + i];
}

// out = a small. `out` may be some of the panels of `a`.
template <class T>
void panel_product(Panels<const T> a, Dense<const T> small, Panels<T> out, int threads) {
  require(a.rows == out.rows && small.rows == a.count * panel_width &&
              small.cols == out.count * panel_width,
          "the matrices do not fit");
  // For one panel, long runs read memory fastest. For many, all their sums must stay in the cache.
  const Index run = std::max<Index>(
      128, 8 * run_bytes / (panel_width * sizeof(T) * std::max<Index>(out.count, 1)));
  parallel_slices(a.rows, slab_rows, threads, [&](auto bytes, Index first, Index last) {
    const Buffer<T> sums(out.count * run * panel_width);
    for (Index row = first; row < last; row += run) {
      const Index rows = std::min(run, last - row), size = rows * panel_width;
      std::fill_n(sums.data(), out.count * size, T{0});
      for (Index i = 0; i < a.count; ++i)
        for (Index j = 0; j < out.count; ++j)
          Tile<T, decltype(bytes)::value>::add_product(a.at(i, row),
                                                       small[i * panel_width] + j * panel_width,
                                                       small.cols, rows, sums.data() + j * size);
      for (Index j = 0; j < out.count; ++j)
        std::copy_n(sums.data() + j * size, size, out.at(j, row));
    }
  });
}

}  // namespace adacf
