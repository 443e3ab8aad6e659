// The arguments of the kernels. Indices are checked and copied, so a caller cannot invalidate them.
#pragma once

#include <limits>

#include "simd.hpp"

namespace adacf {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

// A view of a row-major matrix.
template <class T>
struct Dense {
  T* data;
  Index rows, cols;
  T* operator[](Index row) const { return data + row * cols; }
};

template <class T>
struct Span {
  T* data;
  Index size;
  T& operator[](Index i) const { return data[i]; }
};

using Indices = std::vector<std::int32_t>;

// Kernels prefetch this many entries ahead; a matrix's indices end in as many spare zeros.
constexpr Index lookahead = 12;

inline Indices checked_indices(Span<const std::int32_t> given, Index limit) {
  Indices indices;
  indices.reserve(given.size + lookahead);
  indices.assign(given.data, given.data + given.size);
  std::int32_t lowest = 0, highest = -1;
  for (const auto index : indices) {
    lowest = std::min(lowest, index);
    highest = std::max(highest, index);
  }
  require(lowest >= 0 && highest < limit, "an index is out of range");
  return indices;
}

// Positions in a matrix.
struct Pairs {
  Indices rows, cols;

  Pairs(Span<const std::int32_t> row_indices, Span<const std::int32_t> col_indices, Index row_count,
        Index col_count)
      : rows(checked_indices(row_indices, row_count)),
        cols(checked_indices(col_indices, col_count)) {
    require(rows.size() == cols.size(), "row and column indices differ in length");
  }
  Index size() const { return rows.size(); }
};

inline void check_shape(const std::vector<Index>& offsets, Index indices, Index values,
                        Index cols) {
  require(cols >= 0 && cols <= std::numeric_limits<std::int32_t>::max(),
          "the number of columns must be from 0 to 2^31 - 1");
  require(indices == values, "indices and values differ in length");
  require(!offsets.empty() && offsets.front() == 0 && offsets.back() == values &&
              std::is_sorted(offsets.begin(), offsets.end()),
          "offsets must rise from 0 to the number of values");
}

// Row boundaries of chunks of about `work` each: one unit an entry, and `row_work` a row.
// They do not depend on the thread count, so neither do sums taken chunk by chunk.
inline std::vector<Index> chunk_bounds(const std::vector<Index>& offsets, Index work,
                                       Index row_work) {
  const Index rows = offsets.size() - 1;
  const auto work_before = [&](Index row) { return offsets[row] + row * row_work; };
  const Index count = std::max<Index>(1, work_before(rows) / work);
  const Index share = ceil_div(work_before(rows), count + (count > 1 && count % 2));
  std::vector<Index> bounds{0};
  for (Index row = 1; row < rows; ++row)
    if (work_before(row) - work_before(bounds.back()) >= share) bounds.push_back(row);
  bounds.push_back(rows);
  return bounds;
}

// Compressed sparse rows.
template <class T>
struct Csr {
  Index rows, cols;
  std::vector<Index> offsets;
  Indices indices;
  std::vector<T> values;

  Csr(Span<const Index> row_offsets, Span<const std::int32_t> col_indices, Span<const T> entries,
      Index col_count)
      : rows(row_offsets.size - 1),
        cols(col_count),
        offsets(row_offsets.data, row_offsets.data + row_offsets.size),
        indices(checked_indices(col_indices, col_count)),
        values(entries.data, entries.data + entries.size) {
    check_shape(offsets, col_indices.size, entries.size, cols);
    indices.resize(indices.size() + lookahead);
  }

  std::vector<Index> chunks(Index work, Index row_work) const {
    return chunk_bounds(offsets, work, row_work);
  }
};

}  // namespace adacf
