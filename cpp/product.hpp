// Sparse matrix times dense block: A X, A^T X, and A^T (A X) in one sweep over the rows.
// The block is cut into panels narrow enough for one row of a panel to live in registers.
#pragma once

#include <utility>

#include "borrowed.hpp"
#include "operand.hpp"
#include "parallel.hpp"

namespace adacf {

// Columns [first, first + cols) of a block, padded to `stride`, a whole number of vectors.
struct Panel {
  Index first, cols, vectors, stride;
};

// A narrow block would fill only half of the widest vectors, or less.
inline int path_for(Index row_bytes) {
  return std::min<int>(active_path, (row_bytes > 16) + (row_bytes > 32));
}

template <class T, class Matrix>
std::vector<Panel> cut_panels(Index cols, int path) {
  const Index lanes = (16 << path) / sizeof(T);
  // Two cache lines a row measured fastest; a block that is little wider is better left whole.
  const Index bytes = cols * sizeof(T) <= 192 ? 192 : 128;
  const Index widest = std::min<Index>(Matrix::most_vectors * lanes, bytes / sizeof(T));
  std::vector<Panel> panels;
  for (Index first = 0; first < cols; first += widest) {
    const Index width = std::min(widest, cols - first), vectors = ceil_div(width, lanes);
    panels.push_back({first, width, vectors, vectors * lanes});
  }
  return panels;
}

// One row of a panel.
template <class T, int Bytes, int Vectors>
struct PanelRow {
  using S = Simd<T, Bytes>;
  static constexpr Index stride = Vectors * S::lanes;
  static constexpr int chains = Vectors > 2 ? 1 : 4 / Vectors;  // of sums, to hide their latency
  typename S::Vector v[Vectors] = {};

  void read(const T* from, Index cols) {
    T padded[stride] = {};
    if (cols < stride) from = static_cast<T*>(std::memcpy(padded, from, cols * sizeof(T)));
    for (int j = 0; j < Vectors; ++j) v[j] = S::load(from + j * S::lanes);
  }

  void write(T* to, Index cols) const {
    T padded[stride];
    T* target = cols == stride ? to : padded;
    for (int j = 0; j < Vectors; ++j) S::store(target + j * S::lanes, v[j]);
    if (cols < stride) std::copy_n(padded, cols, to);
  }

  // For rows of half a cache line, it pays only once two panels outgrow a second-level cache.
  template <class Matrix>
  static bool fetches_ahead(const Matrix& a) {
    constexpr Index bytes = stride * sizeof(T);
    return bytes >= 64 || (bytes >= Matrix::least_bytes_ahead && a.cols > 8192);
  }

  static void prefetch(const T* row) {
    for (Index j = 0; j < stride; j += 64 / sizeof(T)) __builtin_prefetch(row + j);
  }

  void operator+=(const PanelRow& other) {
    for (int j = 0; j < Vectors; ++j) v[j] += other.v[j];
  }

  // Adds A[row] X, in runs, so that rounding does not pile up along a long row. The rows of X lie
  // `Apart` strides apart.
  template <int Apart, class Matrix>
  void gather(const Matrix& a, Index row, const T* x) {
    const auto entries = a.entries();
    const bool ahead = fetches_ahead(a);
    for (auto [at, end] = a.range(row); at < end;) {
      entries.stream(at);
      typename S::Vector run[chains][Vectors] = {};
      const auto add = [&](int chain, Index entry) {
        if (ahead) prefetch(x + entries.column_ahead(entry) * Apart * stride);
        const T* from = x + entries.column(entry) * Apart * stride;
        for (int j = 0; j < Vectors; ++j)
          run[chain][j] += T(entries.value(entry)) * S::load(from + j * S::lanes);
      };
      const Index stop = std::min(end, at + 256);
      for (; at + 4 <= stop; at += 4) {
        entries.stream(at + 4);
#pragma GCC unroll 4
        for (int n = 0; n < 4; ++n) add(n % chains, at + n);
      }
      for (; at < stop; ++at) add(0, at);
      for (int chain = 0; chain < chains; ++chain)
        for (int j = 0; j < Vectors; ++j) v[j] += run[chain][j];
    }
  }

  // Adds the outer product of A[row] and this row to Y. If its rows lie apart, those of X are
  // between them, and a gather has just fetched the entries.
  template <int Apart, class Matrix>
  void scatter(const Matrix& a, Index row, T* y) const {
    const auto entries = a.entries();
    const bool ahead = fetches_ahead(a) && (Apart == 1 || stride * sizeof(T) >= 64);
    const auto add = [&](Index entry) {
      if (ahead) prefetch(y + entries.column_ahead(entry) * Apart * stride);
      T* to = y + entries.column(entry) * Apart * stride;
      const T value = entries.value(entry);
      for (int j = 0; j < Vectors; ++j)
        S::store(to + j * S::lanes, S::load(to + j * S::lanes) + value * v[j]);
    };
    auto [at, end] = a.range(row);
    if (Apart == 1) entries.stream(at);
    for (; at + 4 <= end; at += 4) {
      if (Apart == 1) entries.stream(at + 4);
#pragma GCC unroll 4
      for (int n = 0; n < 4; ++n) add(at + n);
    }
    for (; at < end; ++at) add(at);
  }
};

// Calls body(panel_row, row) for rows [first, last), with a zeroed PanelRow that fits the panel.
template <class T, class Matrix, class Body>
void for_rows(int path, const Panel& panel, Index first, Index last, const Body& body) {
  with_constant<Matrix::most_vectors>(panel.vectors, [&](auto vectors) {
    with_simd(path, [&](auto bytes) {
      for (Index row = first; row < last; ++row)
        body(PanelRow<T, decltype(bytes)::value, decltype(vectors)::value>{}, row);
    });
  });
}

constexpr Index rows_per_run = 2048;  // of a dense block

// out = A X
template <class T, class Matrix>
void multiply(const Matrix& a, Dense<const T> x, Dense<T> out, int threads) {
  require(x.rows == a.cols, "the block needs one row for each column of the matrix");
  const int path = path_for(x.cols * sizeof(T));
  const auto bounds = a.chunks(1 << 15);
  const auto panels = cut_panels<T, Matrix>(x.cols, path);
  if (panels.empty()) return;
  const Buffer<T> packed(x.rows * panels[0].stride);
  for (const Panel& panel : panels) {
    parallel_shares(ceil_div(x.rows, rows_per_run), threads, [&](Index run) {
      const Index first = run * rows_per_run, last = std::min(x.rows, first + rows_per_run);
      for_rows<T, Matrix>(path, panel, first, last, [&](auto part, Index row) {
        part.read(x[row] + panel.first, panel.cols);
        part.write(packed.data() + row * part.stride, part.stride);
      });
    });
    parallel_shares(bounds.size() - 1, threads, [&](Index chunk) {
      for_rows<T, Matrix>(path, panel, bounds[chunk], bounds[chunk + 1], [&](auto sum, Index row) {
        sum.template gather<1>(a, row, packed.data());
        sum.write(out[a.place(row)] + panel.first, panel.cols);
      });
    });
  }
}

// out = A^T (A X) if Gram, else A^T X. Each chunk of rows scatters into its worker's own buffer,
// and the buffers are added in chunk order: the result is the same for any number of threads.
template <class T, class Matrix, bool Gram>
void multiply_transposed(const Matrix& a, Dense<const T> x, Dense<T> out, int threads) {
  require(x.rows == (Gram ? a.cols : a.rows), "the block has the wrong number of rows");
  const int path = path_for(x.cols * sizeof(T));
  // A chunk costs two sweeps over its buffer, so there are few; but two, if the work allows it.
  const Index half = (a.offsets.back() + a.rows) / 2;
  const auto bounds = a.chunks(std::max({Index{1} << 16, 4 * a.cols, std::min(48 * a.cols, half)}));
  const auto panels = cut_panels<T, Matrix>(x.cols, path);
  if (panels.empty()) return;
  const Index chunks = bounds.size() - 1, tasks = chunks * panels.size();
  // Each row of the sums has its row of X beside it. So where both fit a cache line, the gather
  // fetches all that the scatter needs.
  constexpr int apart = 1 + Gram;
  const Index size = apart * a.cols * panels[0].stride;
  const int workers = worker_count(tasks, threads);
  const Buffer<T> buffers(workers * size);
  std::vector<Index> prepared_panel(workers, -1);
  std::vector<std::atomic<Index>> added(tasks);  // rows, so that the next chunk can follow closely

  parallel_for(tasks, threads, [&](Index task, int worker) {
    const Index which = task / chunks, chunk = task % chunks;
    const Panel panel = panels[which];
    T* const sums = buffers.data() + worker * size;
    if (std::exchange(prepared_panel[worker], which) != which)
      for_rows<T, Matrix>(path, panel, 0, a.cols, [=](auto part, Index row) {
        part.write(sums + row * apart * part.stride, part.stride);
        if constexpr (Gram) {
          part.read(x[row] + panel.first, panel.cols);
          part.write(sums + (row * apart + 1) * part.stride, part.stride);
        }
      });
    for_rows<T, Matrix>(path, panel, bounds[chunk], bounds[chunk + 1], [&](auto source, Index row) {
      if constexpr (Gram) {
        source.template gather<apart>(a, row, sums + source.stride);
      } else {
        source.read(x[a.place(row)] + panel.first, panel.cols);
      }
      source.template scatter<apart>(a, row, sums);
    });
    for (Index first = 0; first < a.cols; first += rows_per_run) {
      const Index last = std::min(a.cols, first + rows_per_run);
      while (chunk && added[task - 1] < last) std::this_thread::yield();
      for_rows<T, Matrix>(path, panel, first, last, [=](const auto zero, Index row) {
        auto total = zero, own = zero;
        T* const sum = sums + row * apart * zero.stride;
        if (chunk) total.read(out[row] + panel.first, panel.cols);
        own.read(sum, zero.stride), zero.write(sum, zero.stride);
        total += own, total.write(out[row] + panel.first, panel.cols);
      });
      added[task] = last;
    }
  });
}

}  // namespace adacf
