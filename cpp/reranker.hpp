// Re-ranks each history's candidates by a small network on their features.
#pragma once

#include "candidates.hpp"

namespace adacf {

// score = direct . x + outer . max(0, hidden x + offsets)
struct Network {
  Span<const float> direct;
  Dense<const float> hidden;  // a row for each unit
  Span<const float> offsets, outer;
};

// Two vectors of items against four units at a time, so each feature that is loaded serves four.
template <int Bytes>
void apply(const Network& network, const float* columns, Index size, Index stride, float* scores) {
  using S = Simd<float, Bytes>;
  using Vector = typename S::Vector;
  for (Index at = 0; at < size; at += 2 * S::lanes) {
    Vector total[2] = {};
    for (Index feature = 0; feature < network.direct.size; ++feature)
      for (int j = 0; j < 2; ++j)
        total[j] +=
            network.direct[feature] * S::load(columns + feature * stride + at + j * S::lanes);
    for (Index unit = 0; unit < network.hidden.rows; unit += 4) {
      Vector sums[4][2];
      for (int u = 0; u < 4; ++u) sums[u][0] = sums[u][1] = Vector{} + network.offsets[unit + u];
      for (Index feature = 0; feature < network.direct.size; ++feature) {
        const float* from = columns + feature * stride + at;
        const Vector x[2] = {S::load(from), S::load(from + S::lanes)};
        for (int u = 0; u < 4; ++u)
          for (int j = 0; j < 2; ++j) sums[u][j] += network.hidden[unit + u][feature] * x[j];
      }
      for (int u = 0; u < 4; ++u)
        for (int j = 0; j < 2; ++j)
          total[j] += network.outer[unit + u] * S::positive_part(sums[u][j]);
    }
    for (int j = 0; j < 2; ++j) S::store(scores + at + j * S::lanes, total[j]);
  }
}

// Each history's candidates, best first, with their scores. Beyond the last are -1 and minus
// infinity.
inline void rerank(const ItemGraph& graph, const Queries& queries, const Network& network,
                   Dense<std::int32_t> items, Dense<float> scores, int threads) {
  const Index units = network.hidden.rows, features = graph.layout.size();
  require(network.direct.size == features && network.hidden.cols == features,
          "the network does not match the number of features");
  require(units % 4 == 0 && network.offsets.size == units && network.outer.size == units,
          "the network needs a multiple of 4 units, each with an offset and an outer weight");
  each_history(graph, queries, items, threads, [&](auto& generator, Index user, auto bytes) {
    std::vector<float> found(generator.padded());
    apply<decltype(bytes)::value>(network, generator.column(0), generator.padded(),
                                  generator.stride(), found.data());
    std::vector<std::int64_t> order(generator.items.size());
    for (std::int32_t slot = 0; slot < std::int32_t(order.size()); ++slot) {
      require(std::isfinite(found[slot]), "a score is not finite");
      order[slot] = Scored{found[slot], slot}.key();
    }
    sort_ascending(order.data(), order.data() + order.size());
    std::fill_n(scores[user], scores.cols, -std::numeric_limits<float>::infinity());
    for (std::size_t n = 0; n < order.size(); ++n) {
      const Scored next = Scored::of(order[n]);
      items[user][n] = generator.items[next.index], scores[user][n] = next.score;
    }
  });
}

}  // namespace adacf
