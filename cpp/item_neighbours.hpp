// Each item's nearest items, by the users that they share.
#pragma once

#include "select.hpp"

namespace adacf {

struct NeighbourTable {  // CSR, whose arrays have room for `most` entries a row
  Index most;
  std::int32_t* items;  // ascending
  float* weights;       // the sum of the shared users' weights, times both items' scales
  float* shared;        // their number
  Index* offsets;
};

// `by_item` is the transpose of `by_user`, and holds each user's weight, which must be positive.
// The neighbours of a target j are the items i with the highest sum of weights times keys[i].
inline void item_neighbours(const Csr<float>& by_user, const Csr<float>& by_item,
                            Span<const float> keys, Span<const float> scales,
                            const Indices& targets, const NeighbourTable& out, int threads) {
  const Index items = by_item.rows, rows = targets.size();
  require(by_user.cols == items && by_item.cols == by_user.rows && keys.size == items &&
              scales.size == items,
          "the matrix, its transpose, the keys and the scales differ in shape");
  typedef float Pair __attribute__((vector_size(8)));  // weight and count, added at once
  const Index slice = 32, tasks = ceil_div(rows, slice);
  std::vector<std::vector<Pair>> all_sums(worker_count(tasks, threads), std::vector<Pair>(items));
  std::vector<Indices> all_touched(all_sums.size(), Indices(items + 1));

  const auto find_rows = [&](Index task, int worker) ADACF_INLINED {
    Pair* const sums = all_sums[worker].data();
    std::int32_t* const touched = all_touched[worker].data();
    Best best(out.most);
    for (Index row = task * slice; row < std::min(rows, (task + 1) * slice); ++row) {
      const Index item = targets[row];
      const auto each_pair = [&](const auto& before_adding) {
        for (Index at = by_item.offsets[item]; at < by_item.offsets[item + 1]; ++at) {
          const Index user = by_item.indices[at];
          const Pair one{by_item.values[at], 1};
          const std::int32_t* other = by_user.indices.data() + by_user.offsets[user];
          __builtin_prefetch(by_user.indices.data() + by_user.offsets[by_item.indices[at + 1]]);
          for (const auto* end = by_user.indices.data() + by_user.offsets[user + 1]; other < end;
               ++other) {
            before_adding(*other);
            sums[*other] += one;
          }
        }
      };
      Index work = 0, count = 0;
      for (Index at = by_item.offsets[item]; at < by_item.offsets[item + 1]; ++at)
        work += by_user.offsets[by_item.indices[at] + 1] - by_user.offsets[by_item.indices[at]];
      if (work > 2 * items) {  // then a sweep over all items is cheaper than noting the touched
        each_pair([](std::int32_t) {});
        for (Index other = 0; other < items; ++other) {
          touched[count] = other;
          count += sums[other][1] > 0;
        }
      } else {
        each_pair([&](std::int32_t other) {
          touched[count] = other;
          count += sums[other][1] == 0;
        });
      }

      best.clear();
      sums[item][0] = std::numeric_limits<float>::quiet_NaN();  // no item is its own neighbour
      best.offer_all({touched, count},
                     [&](std::int32_t other) { return sums[other][0] * keys[other]; });
      const auto chosen = best.unsorted();
      const Index start = row * out.most;
      std::int32_t* const found = out.items + start;
      for (Index n = 0; n < chosen.size; ++n) found[n] = chosen[n].index;
      sort_ascending(found, found + chosen.size);
      for (Index n = 0; n < chosen.size; ++n) {
        out.weights[start + n] = sums[found[n]][0] * scales[item] * scales[found[n]];
        out.shared[start + n] = sums[found[n]][1];
      }
      out.offsets[row + 1] = chosen.size;
      if (count > items / 8)
        std::fill_n(sums, items, Pair{});
      else
        for (Index n = 0; n < count; ++n) sums[touched[n]] = Pair{};
      sums[item] = Pair{};
    }
  };
  const int path = active_path;
  parallel_for(tasks, threads, [&](Index task, int worker) {
    with_simd(path, [&](auto) ADACF_INLINED { find_rows(task, worker); });
  });

  out.offsets[0] = 0;
  for (Index row = 0; row < rows; ++row) {  // closes the gaps between the rows
    const Index length = out.offsets[row + 1];
    const auto move = [&](auto* values) {
      std::memmove(values + out.offsets[row], values + row * out.most, length * sizeof *values);
    };
    move(out.items), move(out.weights), move(out.shared);
    out.offsets[row + 1] += out.offsets[row];
  }
}

}  // namespace adacf
