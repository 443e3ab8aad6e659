// Candidate generation for a history, and each candidate's features. docs/models.md explains
// them, and tests/core/test_ranking.py has the same steps in NumPy.
#pragma once

#include <cmath>

#include "band_projection.hpp"
#include "feature_groups.hpp"

namespace adacf {

struct CandidateInputs {
  const FeatureLayout& layout;
  const Index known_places, new_places;  // among the candidates

  const Csr<float>& histories;
  const Shape shape{histories.rows, histories.cols};
  Dense<const float> weightings;  // for each entry of the histories: its weight in each weighting
  Dense<const float> user_features;  // by history
  Span<const std::int32_t> time_bins;
  const bool new_only;  // whether a history's own items are left out, whatever the groups offer

  const Csr<float>& neighbours;
  Span<const float> shared;          // for each neighbour: the number of users in common
  Span<const float> damping;         // by item: 1 / sqrt(damped count)
  Span<const float> boost;           // by item: scales every feature
  Span<const std::int32_t> popular;  // the items, most popular first
  Dense<const float> vectors;        // by item: its row of the singular vectors
  const Indices edges;               // of the bands of those
  Dense<const float> item_features;
  Dense<const float> trends;  // by item, and within that by time bin

  const FeatureGroups::Inputs groups;

  CandidateInputs(const FeatureLayout& features, const Tables& tables, Index known, Index unseen)
      : layout(features),
        known_places(known),
        new_places(unseen),
        histories(tables.sparse("histories", any_size, any_size)),
        weightings(tables.dense("weightings", histories.values.size(), layout.weightings.size())),
        user_features(tables.dense("user_features", shape.histories, layout.user_features.size())),
        time_bins(tables.integers("time_bins", shape.histories)),
        new_only(tables.integers("new_only", 1)[0]),
        neighbours(tables.sparse("neighbours", shape.items, shape.items)),
        shared(tables.floats("shared", neighbours.values.size())),
        damping(tables.floats("damping", shape.items)),
        boost(tables.floats("boost", shape.items)),
        popular(tables.integers("popular", shape.items)),
        vectors(tables.dense("vectors", shape.items, any_size)),
        edges(checked_indices(tables.integers("edges", layout.bands + 1), vectors.cols + 1)),
        item_features(tables.dense("item_features", shape.items, layout.item_features.size())),
        trends(tables.dense("trends", shape.items, any_size)),
        groups(FeatureGroups::inputs(tables, layout, shape)) {}
};

constexpr Index core_bands = 4;         // they set the scale of all bands
constexpr float low_rank_share = 0.3f;  // of the GF-CF score

template <int Bytes>
class CandidateGenerator {
  using S = Simd<float, Bytes>;
  static constexpr Index seeds = 32, knn_share = 2;
  using Eight = Simd<float, 4 * most_weightings>;

  struct Steps {  // the sums of the first step along the neighbours, and of the second
    float first = 0, second = 0;
  };

 public:
  // Columns are padded to this many items, and hold zeros beyond the candidates.
  static constexpr Index padding = 32;

  explicit CandidateGenerator(const CandidateInputs& in)
      : in_(in),
        layout_(in.layout),
        weightings_(in.weightings.cols),
        bands_(in.layout.bands),
        padded_(ceil_div(in.known_places + in.new_places, padding) * padding),
        stride_(padded_ + 16),  // or all columns would compete for the same few cache sets
        steps_(in.shape.items),
        slot_(in.shape.items, no_slot),
        touched_(in.shape.items + 1),
        columns_(in.layout.size() * stride_),
        bands_of_(in.vectors, in.edges, weightings_),
        best_(in.known_places),
        best_seeds_(seeds),
        offers_{{}, {}, Best(in.new_places)},
        groups_(in.groups, in.known_places) {
    for (Index slot = 0; slot < padded_; ++slot) log_positions_.push_back(std::log(slot + 1.0f));
    groups_.each(
        [&](auto& group, Index) { offers_seen_ |= group.offers_seen_items && !in.new_only; });
  }

  void prepare(Index user) {
    begin_ = in_.histories.offsets[user], end_ = in_.histories.offsets[user + 1];
    std::fill(columns_.begin(), columns_.end(), 0.0f);
    groups_.each([&](auto& group, Index) { group.prepare(user); });
    offer_neighbours();
    groups_.each([&](auto& group, Index) { group.offer({items, slot_}, offers_); });
    choose();
    add_knn_features();
    add_band_features();
    add_other_features(user);
    blank_new_items();
    groups_.each([&](auto& group, Index first) {
      group.add_features({items, slot_}, {column(first), stride_});
    });
    for (Index n = 0; n < touched_count_; ++n) steps_[touched_[n]] = {};
    for (const auto item : items) slot_[item] = no_slot;
    for (Index at = begin_; at < end_; ++at) steps_[history(at)] = {}, slot_[history(at)] = no_slot;
  }

  Indices items;
  float* column(Index feature) { return columns_.data() + feature * stride_; }
  Index stride() const { return stride_; }
  Index padded() const { return padded_; }

 private:
  Index history(Index at) const { return in_.histories.indices[at]; }
  Index size() const { return items.size(); }

  // Calls body(neighbour, its weight, its place in the matrix).
  template <class Body>
  void each_neighbour(Index item, const Body& body) const {
    const std::int32_t* indices = in_.neighbours.indices.data();
    const float* weights = in_.neighbours.values.data();
    const Index end = in_.neighbours.offsets[item + 1];
    for (Index at = in_.neighbours.offsets[item]; at < end; ++at)
      body(indices[at], weights[at], at);
  }

  // A row lies anywhere in memory, so it is fetched while the one before is worked on.
  void prefetch_neighbours(Index item) const {
    for (Index at = in_.neighbours.offsets[item]; at < in_.neighbours.offsets[item + 1]; at += 16)
      __builtin_prefetch(&in_.neighbours.indices[at]),
          __builtin_prefetch(&in_.neighbours.values[at]);
  }

  // An item is new to the list while its sums are 0, and none stays so.
  void spread(Index item, float weight, float Steps::* step) {
    Index count = touched_count_;
    Steps* const steps = steps_.data();
    std::int32_t* const list = touched_.data();
    each_neighbour(item, [&](std::int32_t other, float p, Index) {
      std::uint64_t bits;
      std::memcpy(&bits, &steps[other], sizeof bits);
      list[count] = other;
      count += bits == 0;
      steps[other].*step += std::abs(weight * p) + 1e-30f;
    });
    touched_count_ = count;
  }

  // One step from the history, and one more from the best items so far.
  void offer_neighbours() {
    touched_count_ = 0;
    for (Index at = begin_; at < end_ && !offers_seen_; ++at)
      slot_[history(at)] = excluded, steps_[history(at)].first = 1;  // so that it is never listed
    for (Index at = begin_; at < end_; ++at) {
      prefetch_neighbours(history(std::min(at + 1, end_ - 1)));
      if (counts_for_knn(history(at))) spread(history(at), in_.weightings[at][0], &Steps::first);
    }
    const Steps* const steps = steps_.data();
    const float* const boost = in_.boost.data;
    best_seeds_.clear();
    best_seeds_.offer_all({touched_.data(), touched_count_},
                          [&](std::int32_t item) { return steps[item].first * boost[item]; });
    const auto leading = best_seeds_.sorted();
    for (Index n = 0; n < leading.size; ++n) {
      prefetch_neighbours(leading[std::min(n + 1, leading.size - 1)].index);
      spread(leading[n].index, steps[leading[n].index].first, &Steps::second);
    }
    best_.clear();
    best_.offer_all({touched_.data(), touched_count_}, [&](std::int32_t item) {
      return (steps[item].first + 2 * steps[item].second) * boost[item];
    });
    offers_.neighbours = best_.sorted();
    offers_.sources.assign(1, {offers_.neighbours, knn_share});
    offers_.new_items.clear();
  }

  // The sources take turns, the larger shares first. Popular items fill up, and new ones follow.
  void choose() {
    auto& sources = offers_.sources;
    for (auto next = sources.begin(); next != sources.end();
         ++next)  // equal shares keep their order
      for (auto at = next; at != sources.begin() && at[-1].share < at->share; --at)
        std::swap(at[-1], *at);
    items.clear();
    for (Index round = 0; round < in_.known_places; ++round)
      for (const auto& [offered, share] : sources)
        for (Index n = round * share / 2; n < std::min((round + 1) * share / 2, offered.size); ++n)
          take_if_free(offered[n].index);
    for (Index n = 0; n < in_.popular.size && size() < in_.known_places; ++n) {
      const std::int32_t item = in_.popular[n];
      require(item >= 0 && item < in_.popular.size, "a popular item is out of range");
      take_if_free(item);
    }
    known_ = size();
    const auto unseen = offers_.new_items.sorted();
    for (Index n = 0; n < unseen.size; ++n) take(unseen[n].index);
  }

  // Of the graph's features, a new item keeps its place among the new ones, its user's features,
  // and the bands of the vector that its content suggests.
  void blank_new_items() {
    const Index end = layout_.first_trend + layout_.trends.size();
    for (Index feature = 0; feature < end; ++feature)
      if (feature < layout_.first_band ||
          (feature >= layout_.log_position && feature < layout_.first_of_user) ||
          feature >= layout_.first_trend)
        std::fill(column(feature) + known_, column(feature) + size(), 0.0f);
    for (Index slot = known_; slot < size(); ++slot)
      column(layout_.log_position)[slot] = log_positions_[slot - known_];
  }

  bool counts_for_knn(Index item) {
    bool counts = true;
    groups_.each([&](auto& group, Index) { counts &= group.counts_for_knn(item); });
    return counts;
  }

  void take_if_free(std::int32_t item) {
    if (size() == in_.known_places || slot_[item] != no_slot) return;
    bool is_new = false;
    groups_.each([&](auto& group, Index) { is_new |= group.is_new(item); });
    if (!is_new) take(item);
  }

  void take(std::int32_t item) {
    slot_[item] = size();
    items.push_back(item);
  }

  // A candidate's sums lie side by side, so that each of its neighbours costs a few vector steps.
  void add_knn_features() {
    constexpr Index width = 3 * most_weightings;
    sums_.assign(size() * width, 0.0f);
    for (Index at = begin_; at < end_; ++at) {
      if (!counts_for_knn(history(at))) continue;
      typename Eight::Vector weights{};
      for (Index v = 0; v < weightings_; ++v) weights[v] = in_.weightings[at][v];
      const float damping = in_.damping[history(at)], weight = weights[0];
      const Index later = history(std::min(at + 1, end_ - 1));
      for (Index n = in_.neighbours.offsets[later]; n < in_.neighbours.offsets[later + 1]; n += 16)
        __builtin_prefetch(&in_.shared[n]);
      Index count = 0;  // few neighbours are candidates, and which is unpredictable
      hits_.resize(in_.neighbours.offsets[history(at) + 1] - in_.neighbours.offsets[history(at)] +
                   1);
      each_neighbour(history(at), [&, hits = hits_.data(), slots = slot_.data()](
                                      std::int32_t other, float, Index place) {
        hits[count] = place;
        count += slots[other] >= 0;
      });
      for (Index n = 0; n < count; ++n) {
        const Index other = in_.neighbours.indices[hits_[n]];
        const float p = in_.neighbours.values[hits_[n]], more = in_.shared[hits_[n]] - 1;
        const float cosine = more * damping * in_.damping[other];
        float* const sums = sums_.data() + slot_[other] * width;
        using Four = Simd<float, 16>;
        const Four::Vector terms{p * p, cosine, cosine * cosine, std::sqrt(more)};
        Four::store(sums, Four::load(sums) + weight * terms);
        sums[4] = std::max(sums[4], weight * p);
        Eight::store(sums + 8, Eight::load(sums + 8) + weights * p);
        Eight::store(sums + 16, Eight::load(sums + 16) + weights * std::sqrt(p));
      }
    }
    const auto move_to = [&](Index feature, Index place) {
      for (Index slot = 0; slot < size(); ++slot)
        column(feature)[slot] = sums_[slot * width + place];
    };
    move_to(layout_.knn_square, 0), move_to(layout_.cosine, 1), move_to(layout_.cosine_square, 2);
    move_to(layout_.shared_root, 3), move_to(layout_.knn_max, 4);
    for (Index v = 0; v < weightings_; ++v)
      move_to(layout_.knn(v), 8 + v), move_to(layout_.knn_root(v), 16 + v);
    for (Index slot = 0; slot < size(); ++slot)
      column(layout_.two_steps)[slot] = steps_[items[slot]].second;
    for (Index feature = 0; feature < layout_.first_band; ++feature) {
      float* values = column(feature);
      for (Index slot = 0; slot < size(); ++slot) values[slot] *= in_.boost[items[slot]];
      const float scale = root_mean_square(values);
      if (feature == layout_.knn(0)) knn_scale_ = scale;
      squash(values, 1 / scale);
    }
  }

  void add_band_features() {
    bands_of_.project({in_.histories.indices.data() + begin_, end_ - begin_},
                      in_.weightings[begin_]);
    bands_of_.score(items, in_.boost, column(layout_.first_band), stride_);
    gfcf_.assign(stride_, 0.0f);
    for (Index slot = 0; slot < known_; ++slot) {
      gfcf_[slot] = steps_[items[slot]].first * in_.boost[items[slot]];
      for (Index band = 0; band < std::min(bands_, core_bands); ++band)
        gfcf_[slot] += low_rank_share * column(layout_.band(band, 0))[slot];
    }
    std::vector<float> core(stride_);
    for (Index v = 0; v < weightings_; ++v) {
      std::fill(core.begin(), core.end(), 0.0f);
      for (Index band = 0; band < std::min(bands_, core_bands); ++band)
        for (Index slot = 0; slot < known_; ++slot)
          core[slot] += column(layout_.band(band, v))[slot];
      const float scale = 2 / root_mean_square(core.data());
      for (Index band = 0; band < bands_; ++band) squash(column(layout_.band(band, v)), scale);
    }
  }

  void add_other_features(Index user) {
    const Index bin = in_.time_bins[user], width = layout_.trends.size();
    require(bin >= 0 && (bin + 1) * width <= in_.trends.cols, "a time bin is out of range");
    const float *of_user = in_.user_features[user], log_knn_scale = std::log(knn_scale_ + 1e-5f);
    const float gfcf_scale = 1 / root_mean_square(gfcf_.data());
    for (Index slot = 0; slot < size(); ++slot) {
      const auto put = [&](Index first, const float* values, Index count) {
        for (Index n = 0; n < count; ++n) column(first + n)[slot] = values[n];
      };
      const float* of_item = in_.item_features[items[slot]];
      const float gap = of_item[layout_.item_log_count] - of_user[layout_.user_log_count];
      __builtin_prefetch(in_.item_features[items[std::min(slot + 8, size() - 1)]]);
      column(layout_.log_position)[slot] = log_positions_[slot];
      column(layout_.log_gfcf)[slot] = std::log(std::max(gfcf_[slot], 0.0f) * gfcf_scale + 0.05f);
      column(layout_.log_knn_scale)[slot] = log_knn_scale;
      column(layout_.popularity_gap)[slot] = gap * gap;
      put(layout_.first_of_item, of_item, in_.item_features.cols);
      put(layout_.first_of_user, of_user, in_.user_features.cols);
      put(layout_.first_trend, in_.trends[items[slot]] + bin * width, width);
    }
  }

  float root_mean_square(const float* values) const {
    return std::sqrt(S::dot(values, values, padded_) / std::max<Index>(known_, 1)) + 1e-9f;
  }

  // Linear near 0, and a square root beyond, so that no one feature drowns the others.
  void squash(float* values, float scale) const {
    for (Index slot = 0; slot < padded_; ++slot) {
      const float x = values[slot] * scale;
      values[slot] = x / std::sqrt(std::sqrt(1 + x * x));
    }
  }

  const CandidateInputs& in_;
  const FeatureLayout& layout_;
  const Index weightings_, bands_, padded_, stride_;
  std::vector<Steps> steps_;  // by item
  Indices slot_;              // by item: its place among the candidates, or one of the marks
  Indices touched_;
  std::vector<Index> hits_;
  std::vector<float> columns_, sums_, gfcf_, log_positions_;
  BandProjection<Bytes> bands_of_;
  Best best_, best_seeds_;
  Offers offers_;
  FeatureGroups groups_;
  bool offers_seen_ = false;
  Index begin_ = 0, end_ = 0, touched_count_ = 0;
  Index known_ = 0;  // how many candidates come before the new items
  float knn_scale_ = 0;
};

}  // namespace adacf
