// How often one item follows another in the users' histories.
#pragma once

#include <cmath>

#include "select.hpp"

namespace adacf {

constexpr Index transition_kinds = 4;    // as the next, as the previous, after, and before
constexpr Index transition_window = 10;  // in baskets
constexpr Index most_scanned = 100;      // events on either side, so that large baskets stay cheap
constexpr float distance_decay = 0.7f;

inline float closeness(float follows, float precedes) { return follows + 0.5f * precedes; }

struct TransitionTable {      // a row an item, of which the first `lengths` places are filled
  Dense<std::int32_t> items;  // ascending
  Dense<float> counts;        // for each place: one of each `transition_kinds`
  Dense<float> totals;        // the same of the whole row, before it was cut
  std::int32_t* lengths;
};

// `events` has each user's items, newest first, with the number of later baskets as the values.
// Each item keeps the others with the highest counts. Items of one basket are half a step apart.
inline void count_transitions(const Csr<float>& events, const TransitionTable& out, int threads) {
  typedef float Counts __attribute__((vector_size(transition_kinds * sizeof(float))));
  const Index items = events.cols, size = events.values.size();
  std::vector<Index> starts(items + 2), places(size);  // of each item's events
  Indices owners(size);
  for (Index at = 0; at < size; ++at) ++starts[events.indices[at] + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (Index user = 0; user < events.rows; ++user) {
    for (Index at = events.offsets[user]; at < events.offsets[user + 1]; ++at) {
      const Index slot = starts[events.indices[at] + 1]++;
      places[slot] = at, owners[slot] = user;
    }
  }
  Counts after[transition_window + 1], before[transition_window + 1];
  after[0] = before[0] = Counts{0, 0, 0.5f, 0.5f};
  for (Index step = 1; step <= transition_window; ++step) {
    const float next = step == 1, near = std::pow(distance_decay, step - 1);
    after[step] = Counts{next, 0, near, 0}, before[step] = Counts{0, next, 0, near};
  }

  const Index slice = 32, tasks = ceil_div(items, slice);
  std::vector<std::vector<Counts>> all_sums(worker_count(tasks, threads),
                                            std::vector<Counts>(items));
  parallel_for(tasks, threads, [&](Index task, int worker) {
    Counts* const sums = all_sums[worker].data();
    Indices touched;
    Best best(out.items.cols);
    for (Index item = task * slice; item < std::min(items, (task + 1) * slice); ++item) {
      touched.clear();
      for (Index n = starts[item]; n < starts[item + 1]; ++n) {
        const Index at = places[n], user = owners[n];
        const auto scan = [&](Index direction, Index count, const Counts* by_distance) {
          for (Index step = 1; step <= std::min(count, most_scanned); ++step) {
            const Index to = at + direction * step, other = events.indices[to];
            const float distance = std::abs(events.values[to] - events.values[at]);
            if (!(distance <= transition_window)) break;
            if (sums[other][2] + sums[other][3] == 0) touched.push_back(other);
            sums[other] += by_distance[Index(distance)];
          }
        };
        scan(-1, at - events.offsets[user], after);
        scan(1, events.offsets[user + 1] - 1 - at, before);
      }
      Counts total{};
      best.clear();
      for (const auto other : touched) {
        total += sums[other];
        if (other != item) best.offer(closeness(sums[other][2], sums[other][3]), other);
      }
      const auto chosen = best.unsorted();
      std::int32_t* const found = out.items[item];
      for (Index n = 0; n < chosen.size; ++n) found[n] = chosen[n].index;
      std::sort(found, found + chosen.size);
      for (Index n = 0; n < chosen.size; ++n)
        std::memcpy(out.counts[item] + n * transition_kinds, &sums[found[n]], sizeof(Counts));
      std::memcpy(out.totals[item], &total, sizeof(Counts));
      out.lengths[item] = chosen.size;
      for (const auto other : touched) sums[other] = Counts{};
    }
  });
}

}  // namespace adacf
