// A CSR matrix that the block products read where it lies, for runs too short to repay a copy.
#pragma once

#include "operand.hpp"
#include "parallel.hpp"

namespace adacf {

// The caller may change its indices at any time, so each is held within the matrix as it is read.
template <class Given>
class Borrowed {
 public:
  static constexpr int most_vectors = 4;
  static constexpr Index least_bytes_ahead = 64;
  static constexpr Index window = 1 << 13;  // entries

  Index rows, cols;
  std::vector<Index> offsets;

  // What a kernel holds in registers.
  struct Entries {
    const std::int32_t* indices;
    const Given* values;
    std::uint32_t last_column;
    Index last_entry;
    Index column(Index at) const {
      const std::uint32_t index = indices[at];
      if (__builtin_expect(index <= last_column, 1)) return index;
      asm volatile("");  // keeps this a branch: a conditional move slows a product by a fifth
      return last_column;
    }
    // Only for a prefetch, which may point anywhere.
    Index column_ahead(Index at) const { return indices[std::min(at + lookahead, last_entry)]; }
    Given value(Index at) const { return values[at]; }
    void stream(Index at) const {
      __builtin_prefetch(indices + at + window, 0, 2),
          __builtin_prefetch(values + at + window, 0, 2);
    }
  };

  Borrowed(Span<const Index> row_offsets, Span<const std::int32_t> indices,
           Span<const Given> values, Index col_count)
      : rows(row_offsets.size - 1),
        cols(col_count),
        offsets(row_offsets.data, row_offsets.data + row_offsets.size),
        entries_{indices.data, values.data, std::uint32_t(col_count - 1), values.size - 1} {
    check_shape(offsets, indices.size, values.size, cols);
    require(cols > 0, "the matrix must have a column");
    arrange();
  }

  // The sum of the squares. It also refuses an index that is out of range.
  double checked_energy() const {
    double energy = 0;
    const Index size = offsets.back();
    with_simd(active_path, [&](auto) ADACF_INLINED {
      std::uint32_t highest = 0;  // a negative index is a huge one here
      for (Index at = 0; at < size; ++at)
        highest = std::max<std::uint32_t>(highest, entries_.indices[at]);
      require(highest < cols, "an index is out of range");
      double sums[16] = {};
      const Given* values = entries_.values;
      Index at = 0;
      for (; at + 16 <= size; at += 16)
        for (Index j = 0; j < 16; ++j) sums[j] += double(values[at + j]) * values[at + j];
      for (; at < size; ++at) sums[0] += double(values[at]) * values[at];
      energy = std::accumulate(sums, sums + 16, 0.0);
    });
    return energy;
  }

  Entries entries() const { return entries_; }
  Index place(Index row) const { return order_[row]; }
  std::pair<Index, Index> range(Index row) const {
    return {offsets[order_[row]], offsets[order_[row] + 1]};
  }
  std::vector<Index> chunks(Index work) const { return chunk_bounds(offsets, work, 1); }

 private:
  // Where rows are short, most of the time would go to mispredicting their ends. So within a
  // window, which has been fetched into the cache, they are taken by length.
  void arrange() {
    order_.resize(rows);
    for (Index first = 0, last = 0; first < rows; first = last) {
      while (++last < rows && offsets[last] - offsets[first] < window) continue;
      order_by_length(
          first, last, [&](Index row) { return offsets[row + 1] - offsets[row]; }, order_.data());
    }
  }

  std::vector<Index> order_;
  Entries entries_;
};

}  // namespace adacf
