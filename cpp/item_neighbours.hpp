// Each item's nearest items, by the users that they share.
#pragma once

#include "select.hpp"

namespace adacf {

struct NeighbourTable {       // a row an item, of which the first `lengths` places are filled
  Dense<std::int32_t> items;  // ascending
  Dense<float> weights;       // the sum of the shared users' weights
  Dense<float> shared;        // their number
  std::int32_t* lengths;
};

// `by_item` is the transpose of `by_user`, and holds each user's weight, which must be positive.
// The neighbours of j are the items i with the highest weights(j, i) * keys[i].
inline void item_neighbours(const Csr<float>& by_user, const Csr<float>& by_item,
                            Span<const float> keys, const NeighbourTable& out, int threads) {
  const Index items = by_item.rows;
  require(by_user.cols == items && by_item.cols == by_user.rows && keys.size == items,
          "the matrix, its transpose and the keys differ in shape");
  typedef float Pair __attribute__((vector_size(8)));  // weight and count, added at once
  const Index slice = 32, tasks = ceil_div(items, slice);
  std::vector<std::vector<Pair>> all_sums(worker_count(tasks, threads), std::vector<Pair>(items));
  std::vector<Indices> all_touched(all_sums.size(), Indices(items + 1));

  parallel_for(tasks, threads, [&](Index task, int worker) {
    Pair* const sums = all_sums[worker].data();
    std::int32_t* const touched = all_touched[worker].data();
    Best best(out.items.cols);
    for (Index item = task * slice; item < std::min(items, (task + 1) * slice); ++item) {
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
      for (Index n = 0; n < count; ++n)
        if (touched[n] != item) best.offer(sums[touched[n]][0] * keys[touched[n]], touched[n]);
      const auto chosen = best.unsorted();
      std::int32_t* const found = out.items[item];
      for (Index n = 0; n < chosen.size; ++n) found[n] = chosen[n].index;
      std::sort(found, found + chosen.size);
      for (Index n = 0; n < chosen.size; ++n) {
        out.weights[item][n] = sums[found[n]][0];
        out.shared[item][n] = sums[found[n]][1];
      }
      out.lengths[item] = chosen.size;
      for (Index n = 0; n < count; ++n) sums[touched[n]] = Pair{};
    }
  });
}

}  // namespace adacf
