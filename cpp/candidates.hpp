// Candidate generation for a history, and each candidate's features. docs/ranking-cf.md explains
// them, and tests/core/test_ranking.py has the same steps in NumPy.
#pragma once

#include <cmath>

#include "band_projection.hpp"
#include "content_features.hpp"
#include "context_knn.hpp"
#include "feature_layout.hpp"
#include "select.hpp"
#include "sequence_features.hpp"

namespace adacf {

struct ItemGraph {
  const FeatureLayout& layout;
  const Csr<float>& neighbours;
  Span<const float> shared;          // for each neighbour: the number of users in common
  Span<const float> damping;         // by item: 1 / sqrt(damped count)
  Span<const float> boost;           // by item: scales every feature
  Span<const std::int32_t> popular;  // the items, most popular first
  Dense<const float> vectors;        // by item: its row of the singular vectors
  Span<const std::int32_t> edges;    // of the bands of those
  Index core_bands;                  // how many bands set the scale of all
  Dense<const float> features;       // by item
  Dense<const float> trends;         // by item, and within that by time bin
  Content content;
  Index new_items;  // how many places among the candidates are for them
};

struct Queries {
  const Csr<float>& histories;
  Dense<const float> weightings;  // for each entry of the histories: its weight in each weighting
  Dense<const float> features;    // by history
  Span<const std::int32_t> time_bins;
  Sequences sequences;
};

constexpr Index seeds = 32, content_seeds = 96;
constexpr float low_rank_share = 0.3f;  // of the GF-CF score

inline void check(const ItemGraph& graph, const Queries& queries) {
  const Index items = graph.neighbours.rows, users = queries.histories.rows;
  require(graph.neighbours.cols == items && graph.damping.size == items &&
              graph.boost.size == items && graph.popular.size == items &&
              graph.vectors.rows == items && graph.features.rows == items &&
              graph.trends.rows == items && queries.histories.cols == items,
          "an argument does not match the number of items");
  require(graph.shared.size == Index(graph.neighbours.values.size()) &&
              queries.weightings.rows == Index(queries.histories.values.size()) &&
              queries.features.rows == users && queries.time_bins.size == users,
          "an argument does not match its matrix");
  const FeatureLayout& layout = graph.layout;
  require(queries.weightings.cols == Index(layout.weightings.size()) &&
              queries.features.cols == Index(layout.user_features.size()) &&
              graph.features.cols == Index(layout.item_features.size()) &&
              graph.edges.size == layout.bands + 1,
          "an argument does not match the feature layout");
  check(queries.sequences, layout, users, items);
  check(graph.content, layout, items);
}

template <int Bytes>
class CandidateGenerator {
  using S = Simd<float, Bytes>;
  static constexpr std::int32_t no_slot = -1, own = -2;
  using Eight = Simd<float, 4 * most_weightings>;

  struct Steps {  // the sums of the first step along the neighbours, and of the second
    float first = 0, second = 0;
  };

 public:
  // Columns are padded to this many items, and hold zeros beyond the candidates.
  static constexpr Index padding = 32;

  CandidateGenerator(const ItemGraph& graph, const Queries& queries, Index length)
      : graph_(graph),
        layout_(graph.layout),
        queries_(queries),
        edges_(checked_indices(graph.edges, graph.vectors.cols + 1)),
        weightings_(queries.weightings.cols),
        bands_(edges_.size() - 1),
        length_(length - graph.new_items),
        padded_(ceil_div(length, padding) * padding),
        stride_(padded_ + 16),  // or all columns would compete for the same few cache sets
        steps_(graph.neighbours.rows),
        slot_(graph.neighbours.rows, no_slot),
        touched_(graph.neighbours.rows + 1),
        columns_(graph.layout.size() * stride_),
        bands_of_(graph.vectors, edges_, weightings_),
        best_(length_),
        best_following_(length_),
        best_own_(length_),
        best_similar_(length_ / 2),
        best_new_(graph.new_items),
        best_seeds_(seeds),
        sequence_(queries.sequences, graph.layout, graph.neighbours.rows),
        context_(queries.sequences, graph.layout, graph.damping),
        content_(graph.content, graph.layout) {
    for (Index slot = 0; slot < length; ++slot) log_positions_.push_back(std::log(slot + 1.0f));
  }

  void prepare(Index user) {
    begin_ = queries_.histories.offsets[user], end_ = queries_.histories.offsets[user + 1];
    std::fill(columns_.begin(), columns_.end(), 0.0f);
    sequence_.prepare(user);
    context_.prepare(user);
    choose(user);
    add_knn_features();
    add_band_features();
    add_other_features(user);
    sequence_.add_features(slot_, items, column(0), stride_);
    if (layout_.ordered)
      context_.add_features(slot_, size(), column(layout_.first_context), stride_);
    if (layout_.has_content()) add_content_features();
    for (Index n = 0; n < touched_count_; ++n) steps_[touched_[n]] = {};
    for (const auto item : items) slot_[item] = no_slot;
    for (Index at = begin_; at < end_; ++at) steps_[history(at)] = {}, slot_[history(at)] = no_slot;
  }

  Indices items;
  float* column(Index feature) { return columns_.data() + feature * stride_; }
  Index stride() const { return stride_; }
  Index padded() const { return padded_; }

 private:
  Index history(Index at) const { return queries_.histories.indices[at]; }
  Index size() const { return items.size(); }

  // Calls body(neighbour, its weight, its place in the matrix).
  template <class Body>
  void each_neighbour(Index item, const Body& body) const {
    const std::int32_t* indices = graph_.neighbours.indices.data();
    const float* weights = graph_.neighbours.values.data();
    const Index end = graph_.neighbours.offsets[item + 1];
    for (Index at = graph_.neighbours.offsets[item]; at < end; ++at)
      body(indices[at], weights[at], at);
  }

  // A row lies anywhere in memory, so it is fetched while the one before is worked on.
  void prefetch_neighbours(Index item) const {
    for (Index at = graph_.neighbours.offsets[item]; at < graph_.neighbours.offsets[item + 1];
         at += 16)
      __builtin_prefetch(&graph_.neighbours.indices[at]),
          __builtin_prefetch(&graph_.neighbours.values[at]);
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

  // One step from the history, one more from the best items so far, and then the popular ones.
  // With events, the history's own items and those that follow its latest come among them.
  void choose(Index user) {
    touched_count_ = 0;
    for (Index at = begin_; at < end_ && !layout_.repeats; ++at)
      slot_[history(at)] = own, steps_[history(at)].first = 1;  // so that it is never listed
    for (Index at = begin_; at < end_; ++at) {
      prefetch_neighbours(history(std::min(at + 1, end_ - 1)));
      if (context_.is_recent(history(at)))
        spread(history(at), queries_.weightings[at][0], &Steps::first);
    }
    const Steps* const steps = steps_.data();
    const float* const boost = graph_.boost.data;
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
    const auto is_free = [&](std::int32_t item) { return slot_[item] == no_slot; };
    if (layout_.repeats) sequence_.offer_own(best_own_, is_free);
    if (layout_.ordered) sequence_.offer_following(best_following_, is_free);
    if (layout_.has_content()) offer_content(user, best_.sorted(), is_free);
    const auto similar = best_similar_.sorted(), unseen = best_new_.sorted();
    const auto seen = best_own_.sorted(), following = best_following_.sorted(),
               near = best_.sorted();
    items.clear();
    for (Index round = 0; round < length_; ++round) {  // the sources take turns
      const auto take_from = [&](Span<Scored> source, Index count) {
        for (Index n = round * count; n < std::min((round + 1) * count, source.size); ++n)
          take_if_free(source[n].index);
      };
      take_from(seen, 4), take_from(following, 2), take_from(near, 1);
      if (round % 2 && round / 2 < similar.size) take_if_free(similar[round / 2].index);
    }
    for (Index n = 0; n < graph_.popular.size && size() < length_; ++n) {
      const std::int32_t item = graph_.popular[n];
      require(item >= 0 && item < graph_.popular.size, "a popular item is out of range");
      if (slot_[item] == no_slot && !content_.is_new(item)) take(item);
    }
    known_ = size();
    for (Index n = 0; n < unseen.size; ++n) take(unseen[n].index);
  }

  template <class Allowed>
  void offer_content(Index user, Span<Scored> neighbours, const Allowed& is_allowed) {
    content_.clear();
    for (Index at = begin_; at < end_; ++at)
      content_.add_entry(history(at), queries_.weightings[at]);
    for (Index n = 0; n < std::min(neighbours.size, content_seeds); ++n)
      content_.add_neighbour(neighbours[n].index, neighbours[n].score);
    if (const Csr<float>* events = queries_.sequences.events; layout_.ordered)
      for (Index at = events->offsets[user];
           at < events->offsets[user + 1] && events->values[at] == 0; ++at)
        content_.add_last(events->indices[at]);
    content_.offer(best_similar_, best_new_, is_allowed);
  }

  // A new item has its place among the new ones, its user's features, its content, and the bands of
  // the vector that its content suggests.
  void add_content_features() {
    for (Index feature = 0; feature < layout_.first_content; ++feature)
      if (feature < layout_.first_band ||
          (feature >= layout_.log_position && feature < layout_.first_of_user) ||
          feature >= layout_.first_trend)
        std::fill(column(feature) + known_, column(feature) + size(), 0.0f);
    for (Index slot = known_; slot < size(); ++slot)
      column(layout_.log_position)[slot] = log_positions_[slot - known_];
    content_.add_features(slot_, items, column(0), stride_);
  }

  void take_if_free(std::int32_t item) {
    if (size() < length_ && slot_[item] == no_slot && !content_.is_new(item)) take(item);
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
      if (!context_.is_recent(history(at))) continue;
      typename Eight::Vector weights{};
      for (Index v = 0; v < weightings_; ++v) weights[v] = queries_.weightings[at][v];
      const float damping = graph_.damping[history(at)], weight = weights[0];
      const Index later = history(std::min(at + 1, end_ - 1));
      for (Index n = graph_.neighbours.offsets[later]; n < graph_.neighbours.offsets[later + 1];
           n += 16)
        __builtin_prefetch(&graph_.shared[n]);
      Index count = 0;  // few neighbours are candidates, and which is unpredictable
      hits_.resize(graph_.neighbours.offsets[history(at) + 1] -
                   graph_.neighbours.offsets[history(at)] + 1);
      each_neighbour(history(at), [&, hits = hits_.data(), slots = slot_.data()](
                                      std::int32_t other, float, Index place) {
        hits[count] = place;
        count += slots[other] >= 0;
      });
      for (Index n = 0; n < count; ++n) {
        const Index other = graph_.neighbours.indices[hits_[n]];
        const float p = graph_.neighbours.values[hits_[n]], more = graph_.shared[hits_[n]] - 1;
        const float cosine = more * damping * graph_.damping[other];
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
      for (Index slot = 0; slot < size(); ++slot) values[slot] *= graph_.boost[items[slot]];
      const float scale = root_mean_square(values);
      if (feature == layout_.knn(0)) knn_scale_ = scale;
      squash(values, 1 / scale);
    }
  }

  void add_band_features() {
    bands_of_.project({queries_.histories.indices.data() + begin_, end_ - begin_},
                      queries_.weightings[begin_]);
    bands_of_.score(items, graph_.boost, column(layout_.first_band), stride_);
    gfcf_.assign(stride_, 0.0f);
    for (Index slot = 0; slot < known_; ++slot) {
      gfcf_[slot] = steps_[items[slot]].first * graph_.boost[items[slot]];
      for (Index band = 0; band < std::min(bands_, graph_.core_bands); ++band)
        gfcf_[slot] += low_rank_share * column(layout_.band(band, 0))[slot];
    }
    std::vector<float> core(stride_);
    for (Index v = 0; v < weightings_; ++v) {
      std::fill(core.begin(), core.end(), 0.0f);
      for (Index band = 0; band < std::min(bands_, graph_.core_bands); ++band)
        for (Index slot = 0; slot < known_; ++slot)
          core[slot] += column(layout_.band(band, v))[slot];
      const float scale = 2 / root_mean_square(core.data());
      for (Index band = 0; band < bands_; ++band) squash(column(layout_.band(band, v)), scale);
    }
  }

  void add_other_features(Index user) {
    const Index bin = queries_.time_bins[user], width = layout_.trends.size();
    require(bin >= 0 && (bin + 1) * width <= graph_.trends.cols, "a time bin is out of range");
    const float *of_user = queries_.features[user], log_knn_scale = std::log(knn_scale_ + 1e-5f);
    const float gfcf_scale = 1 / root_mean_square(gfcf_.data());
    for (Index slot = 0; slot < size(); ++slot) {
      const auto put = [&](Index first, const float* values, Index count) {
        for (Index n = 0; n < count; ++n) column(first + n)[slot] = values[n];
      };
      const float* of_item = graph_.features[items[slot]];
      const float gap = of_item[layout_.item_log_count] - of_user[layout_.user_log_count];
      __builtin_prefetch(graph_.features[items[std::min(slot + 8, size() - 1)]]);
      column(layout_.log_position)[slot] = log_positions_[slot];
      column(layout_.log_gfcf)[slot] = std::log(std::max(gfcf_[slot], 0.0f) * gfcf_scale + 0.05f);
      column(layout_.log_knn_scale)[slot] = log_knn_scale;
      column(layout_.popularity_gap)[slot] = gap * gap;
      put(layout_.first_of_item, of_item, graph_.features.cols);
      put(layout_.first_of_user, of_user, queries_.features.cols);
      put(layout_.first_trend, graph_.trends[items[slot]] + bin * width, width);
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

  const ItemGraph& graph_;
  const FeatureLayout& layout_;
  const Queries& queries_;
  const Indices edges_;
  const Index weightings_, bands_, length_, padded_, stride_;
  std::vector<Steps> steps_;  // by item
  Indices slot_;              // by item: its place among the candidates, or one of the marks
  Indices touched_;
  std::vector<Index> hits_;
  std::vector<float> columns_, sums_, gfcf_, log_positions_;
  BandProjection<Bytes> bands_of_;
  Best best_, best_following_, best_own_, best_similar_, best_new_, best_seeds_;
  SequenceFeatures sequence_;
  ContextKnn context_;
  ContentFeatures content_;
  Index begin_ = 0, end_ = 0, touched_count_ = 0;
  Index known_ = 0;  // how many candidates come before the new items
  float knn_scale_ = 0;
};

// Calls body(generator, user, bytes) for every history.
// `items` gets the candidates, padded with -1.
template <class Body>
void each_history(const ItemGraph& graph, const Queries& queries, Dense<std::int32_t> items,
                  int threads, const Body& body) {
  check(graph, queries);
  // A slice sets up scratch as long as the catalogue, so a large one takes more users at a time.
  const Index slice = 32 + graph.neighbours.rows / 2048;
  parallel_slices(queries.histories.rows, slice, threads, [&](auto bytes, Index first, Index last) {
    CandidateGenerator<decltype(bytes)::value> generator(graph, queries, items.cols);
    for (Index user = first; user < last; ++user) {
      generator.prepare(user);
      std::fill(std::copy(generator.items.begin(), generator.items.end(), items[user]),
                items[user] + items.cols, -1);
      body(generator, user, bytes);
    }
  });
}

// `features` has a row for each candidate of each history.
inline void candidate_features(const ItemGraph& graph, const Queries& queries,
                               Dense<std::int32_t> items, Dense<float> features, int threads) {
  each_history(graph, queries, items, threads, [&](auto& generator, Index user, auto) {
    for (Index slot = 0; slot < items.cols; ++slot)
      for (Index feature = 0; feature < features.cols; ++feature)
        features[user * items.cols + slot][feature] = generator.column(feature)[slot];
  });
}

}  // namespace adacf
