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

inline void check(const Network& network, Index features) {
  const Index units = network.hidden.rows;
  require(network.direct.size == features && network.hidden.cols == features,
          "the network does not match the number of features");
  require(units % 4 == 0 && network.offsets.size == units && network.outer.size == units,
          "the network needs a multiple of 4 units, each with an offset and an outer weight");
}

// The candidates, best first, and their scores.
template <int Bytes>
void write_ranked(CandidateGenerator<Bytes>& generator, const Network& network, std::int32_t* items,
                  float* scores) {
  std::vector<float> found(generator.padded());
  apply<Bytes>(network, generator.column(0), generator.padded(), generator.stride(), found.data());
  std::vector<std::int64_t> order(generator.items.size());
  for (std::int32_t slot = 0; slot < std::int32_t(order.size()); ++slot) {
    require(std::isfinite(found[slot]), "a score is not finite");
    order[slot] = Scored{found[slot], slot}.key();
  }
  sort_ascending(order.data(), order.data() + order.size());
  for (std::size_t n = 0; n < order.size(); ++n) {
    const Scored next = Scored::of(order[n]);
    items[n] = generator.items[next.index], scores[n] = next.score;
  }
}

// The candidates as they came, and a row of features for each place.
template <int Bytes>
void write_features(CandidateGenerator<Bytes>& generator, std::int32_t* items, Dense<float> rows) {
  std::copy(generator.items.begin(), generator.items.end(), items);
  for (Index slot = 0; slot < rows.rows; ++slot)
    for (Index feature = 0; feature < rows.cols; ++feature)
      rows[slot][feature] = generator.column(feature)[slot];
}

// Each history gets a row of `items`, padded with -1. Its row of `values` has their scores, padded
// with minus infinity; or without a network, their features. One function does both, since each
// copy of the generator takes long to compile.
inline void rank_candidates(const CandidateInputs& in, const std::optional<Network>& network,
                            Dense<std::int32_t> items, Dense<float> values, int threads) {
  if (network) check(*network, in.layout.size());
  // A slice sets up scratch as long as the catalogue, so a large one takes more users at a time.
  const Index slice = 32 + in.shape.items / 2048;
  parallel_slices(items.rows, slice, threads, [&](auto bytes, Index first, Index last) {
    CandidateGenerator<decltype(bytes)::value> generator(in);
    for (Index user = first; user < last; ++user) {
      generator.prepare(user);
      std::fill_n(items[user], items.cols, -1);
      if (network) {
        std::fill_n(values[user], values.cols, -std::numeric_limits<float>::infinity());
        write_ranked(generator, *network, items[user], values[user]);
      } else {
        write_features(generator, items[user], {values[user], items.cols, in.layout.size()});
      }
    }
  });
}

}  // namespace adacf
