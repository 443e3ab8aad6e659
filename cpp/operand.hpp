// A sparse matrix as the block products want it.
#pragma once

#include <numeric>

#include "matrices.hpp"
#include "parallel.hpp"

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
          Span<const Given> data, Index col_count, double scale, bool transposed, int threads)
      : rows(transposed ? col_count : row_offsets.size - 1),
        cols(transposed ? row_offsets.size - 1 : col_count),
        stored(data.size + lookahead) {
    const std::vector<Index> given(row_offsets.data, row_offsets.data + row_offsets.size);
    check_shape(given, col_indices.size, data.size, col_count);
    require(cols <= std::numeric_limits<std::int32_t>::max(), "a side is too long");
    const auto scaled = [&](Index at) { return data[at] * scale; };
    transposed ? copy_transposed(given, col_indices, scaled, threads)
               : copy(given, col_indices, scaled, threads);
    std::fill_n(stored.data() + data.size, lookahead, Entry{});
    std::vector<double> energies(ceil_div(data.size, entries_per_task));
    parallel_slices(data.size, entries_per_task, threads, [&](auto, Index first, Index last) {
      double sums[16] = {};
      Index at = first;
      for (; at + 16 <= last; at += 16)
        for (Index j = 0; j < 16; ++j) sums[j] += scaled(at + j) * scaled(at + j);
      for (; at < last; ++at) sums[0] += scaled(at) * scaled(at);
      energies[first / entries_per_task] = std::accumulate(sums, sums + 16, 0.0);
    });
    energy = std::accumulate(energies.begin(), energies.end(), 0.0);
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
  static constexpr Index entries_per_task = 1 << 16;

  template <class Value>
  void copy(const std::vector<Index>& given, Span<const std::int32_t> from, const Value& value,
            int threads) {
    arrange([&](Index row) { return given[row + 1] - given[row]; });
    const auto bounds = chunks(entries_per_task);
    parallel_shares(bounds.size() - 1, threads, [&](Index chunk) {
      std::uint32_t highest = 0;  // a negative index is a huge one here
      for (Index row = bounds[chunk]; row < bounds[chunk + 1]; ++row) {
        const Index first = given[order[row]], length = offsets[row + 1] - offsets[row];
        Entry* __restrict to = stored.data() + offsets[row];
        for (Index n = 0; n < length; ++n) {
          to[n] = {from[first + n], T(value(first + n))};
          highest = std::max<std::uint32_t>(highest, to[n].column);
        }
      }
      require(from.size == 0 || highest < cols, "an index is out of range");
    });
  }

  // Each worker takes some of the columns, and has a room of its own within every row.
  // The caller's indices are read twice, and could change in between: both passes check them.
  template <class Value>
  void copy_transposed(const std::vector<Index>& given, Span<const std::int32_t> from,
                       const Value& value, int threads) {
    struct Room {
      Index next, end;
    };
    constexpr Index fetched_ahead = 96;  // entries: a line that is new comes from main memory
    const int parts = worker_count(from.size / std::max(entries_per_task, 8 * rows), threads);
    const auto first_col = [&](Index part) -> Index {
      if (part == parts) return cols;
      return std::lower_bound(given.begin(), given.end(), from.size * part / parts) - given.begin();
    };
    std::vector<Room> rooms(parts * rows);
    const auto room_of = [&](Index part, Index at) -> Room& {
      const std::uint32_t row = from[at];
      require(row < rows, "an index is out of range");
      return rooms[part * rows + row];
    };
    parallel_for(parts, threads, [&](Index part, int) {
      const Index end = given[first_col(part + 1)];
      for (Index at = given[first_col(part)]; at < end; ++at) ++room_of(part, at).end;
    });
    arrange([&](Index row) {
      Index length = 0;
      for (int part = 0; part < parts; ++part) length += rooms[part * rows + row].end;
      return length;
    });
    for (Index row = 0; row < rows; ++row)
      for (Index part = 0, start = offsets[row]; part < parts; ++part) {
        Room& room = rooms[part * rows + order[row]];
        room = {start, start + room.end};
        start = room.end;
      }
    parallel_for(parts, threads, [&](Index part, int) {
      for (Index col = first_col(part), end = first_col(part + 1); col < end; ++col)
        for (Index at = given[col]; at < given[col + 1]; ++at) {
          const Index later = room_of(part, std::min(at + fetched_ahead, from.size - 1)).next;
          __builtin_prefetch(stored.data() + later);
          Room& room = room_of(part, at);
          require(room.next < room.end, "the matrix changed while it was read");
          stored.data()[room.next++] = {std::int32_t(col), T(value(at))};
        }
    });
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
