// A sparse matrix as the block products want it.
#pragma once

#include <numeric>

#include "matrices.hpp"

namespace adacf {

// Fills order[first, last) with those rows, the shorter first.
template <class Length>
void order_by_length(Index first, Index last, const Length& length, Index* order) {
  constexpr Index longest = 64;
  const auto bin = [&](Index row) { return std::min(length(row), longest); };
  Index starts[longest + 2] = {first};
  for (Index row = first; row < last; ++row) ++starts[bin(row) + 1];
  std::partial_sum(starts, starts + longest + 2, starts);
  for (Index row = first; row < last; ++row) order[starts[bin(row)]++] = row;
}

// Where rows are short, most of the time would go to mispredicting their ends. So within a window,
// which keeps whatever locality their order has, the rows are stored by length.
template <class T>
struct Operand {
  static constexpr int most_vectors = 8;          // in a row of a panel
  static constexpr Index least_bytes_ahead = 32;  // of a panel's row, for it to be prefetched

  Index rows, cols;
  std::vector<Index> offsets, order;
  // An index lies beside its value, so that a transposing copy writes to half as many cache lines.
  struct [[gnu::packed, gnu::aligned(4)]] Entry {
    std::int32_t column;
    T value;
  };
  Buffer<Entry> stored;
  double energy = 0;  // the sum of the squares

  // Copies and checks a CSR matrix, or with `transposed` its transpose, and multiplies it by
  // `scale`.
  template <class Given>
  Operand(Span<const Index> row_offsets, Span<const std::int32_t> col_indices,
          Span<const Given> data, Index col_count, double scale, bool transposed)
      : rows(transposed ? col_count : row_offsets.size - 1),
        cols(transposed ? row_offsets.size - 1 : col_count),
        stored(data.size + lookahead) {
    const std::vector<Index> given(row_offsets.data, row_offsets.data + row_offsets.size);
    check_shape(given, col_indices.size, data.size, col_count);
    require(cols <= std::numeric_limits<std::int32_t>::max(), "a side is too long");
    const auto scaled = [&](Index at) { return data[at] * scale; };
    transposed ? copy_transposed(given, col_indices, scaled) : copy(given, col_indices, scaled);
    std::fill_n(stored.data() + data.size, lookahead, Entry{});
    double sums[8] = {};
    for (Index n = 0; n < data.size; n += 8)
      for (Index j = 0; j < std::min<Index>(8, data.size - n); ++j)
        sums[j] += scaled(n + j) * scaled(n + j);
    energy = std::accumulate(sums, sums + 8, 0.0);
  }

  struct Entries {
    const Entry* stored;
    Index column(Index at) const { return stored[at].column; }
    Index column_ahead(Index at) const { return column(at + lookahead); }
    T value(Index at) const { return stored[at].value; }
    // The hardware's own prefetching falls behind a loop that also reads at random.
    void stream(Index at) const { __builtin_prefetch(stored + at + 1024); }
  };

  Entries entries() const { return {stored.data()}; }
  Index place(Index row) const { return order[row]; }
  std::pair<Index, Index> range(Index row) const { return {offsets[row], offsets[row + 1]}; }
  std::vector<Index> chunks(Index work) const { return chunk_bounds(offsets, work, 1); }

 private:
  template <class Value>
  void copy(const std::vector<Index>& given, Span<const std::int32_t> from, const Value& value) {
    arrange([&](Index row) { return given[row + 1] - given[row]; });
    std::uint32_t highest = 0;  // a negative index is a huge one here
    for (Index row = 0; row < rows; ++row) {
      const Index first = given[order[row]], length = offsets[row + 1] - offsets[row];
      Entry* __restrict to = stored.data() + offsets[row];
      for (Index n = 0; n < length; ++n) {
        to[n] = {from[first + n], T(value(first + n))};
        highest = std::max<std::uint32_t>(highest, to[n].column);
      }
    }
    require(from.size == 0 || highest < cols, "an index is out of range");
  }

  // The caller's indices are read twice, and could change in between: both passes check them.
  template <class Value>
  void copy_transposed(const std::vector<Index>& given, Span<const std::int32_t> from,
                       const Value& value) {
    struct Room {
      Index next, end;
    };
    constexpr Index fetched_ahead = 96;  // entries: a line that is new comes from main memory
    std::vector<Room> rooms(rows);
    const auto room_of = [&](Index at) -> Room& {
      const std::uint32_t row = from[at];
      require(row < rows, "an index is out of range");
      return rooms[row];
    };
    for (Index at = 0; at < from.size; ++at) ++room_of(at).end;
    arrange([&](Index row) { return rooms[row].end; });
    for (Index row = 0; row < rows; ++row) rooms[order[row]] = {offsets[row], offsets[row + 1]};
    for (Index col = 0; col < cols; ++col)
      for (Index at = given[col]; at < given[col + 1]; ++at) {
        const Index later = room_of(std::min(at + fetched_ahead, from.size - 1)).next;
        __builtin_prefetch(stored.data() + later);
        Room& room = room_of(at);
        require(room.next < room.end, "the matrix changed while it was read");
        stored.data()[room.next++] = {std::int32_t(col), T(value(at))};
      }
  }

  // Sets the order and the offsets.
  template <class Length>
  void arrange(const Length& length) {
    constexpr Index window = 2048;
    order.resize(rows), offsets.resize(rows + 1);
    for (Index first = 0; first < rows; first += window)
      order_by_length(first, std::min(rows, first + window), length, order.data());
    for (Index row = 0; row < rows; ++row) offsets[row + 1] = offsets[row] + length(order[row]);
  }
};

}  // namespace adacf
