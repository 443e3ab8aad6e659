// A history's shortlist, and the signals of each item on it. docs/ranking-cf.md explains them, and
// tests/core/test_ranking.py has the same steps in NumPy. Nothing here depends on other users.
#pragma once

#include <cmath>

#include "select.hpp"

namespace adacf {

struct ItemGraph {
  const Csr<float>& neighbours;
  Span<const float> shared;          // for each neighbour: the number of users in common
  Span<const float> damping;         // by item: 1 / sqrt(damped count)
  Span<const float> boost;           // by item: scales every signal
  Span<const std::int32_t> popular;  // the items, most popular first
  Dense<const float> vectors;        // by item: its row of the singular vectors
  Span<const std::int32_t> edges;    // of the bands of those
  Index core_bands;                  // how many bands set the scale of all
  Dense<const float> facts;          // by item; the first is its log count
  Dense<const float> trends;         // by item, and within that by era, `trend_width` each
  Index trend_width;
};

struct Queries {
  const Csr<float>& histories;
  Dense<const float> views;  // for each entry of the histories: its weight in each view
  Dense<const float> facts;  // by history; the first is the mean log count of its items
  Span<const std::int32_t> eras;
};

// The signals that only the first view has. Every view's follow, then the bands', then the facts.
enum Signal { square, strongest, repeated, repeated_square, repeated_root, two_steps, first_view };
constexpr Index list_signals = 4, seeds = 32;
constexpr float low_rank_share = 0.3f;  // of the plain score

inline Index signal_count(const ItemGraph& graph, const Queries& queries) {
  return first_view + queries.views.cols * (2 + graph.edges.size - 1) + list_signals +
         graph.facts.cols + queries.facts.cols + graph.trend_width;
}

inline void check(const ItemGraph& graph, const Queries& queries) {
  const Index items = graph.neighbours.rows, users = queries.histories.rows;
  require(graph.neighbours.cols == items && graph.damping.size == items &&
              graph.boost.size == items && graph.popular.size == items &&
              graph.vectors.rows == items && graph.facts.rows == items &&
              graph.trends.rows == items && queries.histories.cols == items,
          "an argument does not match the number of items");
  require(graph.shared.size == Index(graph.neighbours.values.size()) &&
              queries.views.rows == Index(queries.histories.values.size()) &&
              queries.facts.rows == users && queries.eras.size == users,
          "an argument does not match its matrix");
  require(queries.views.cols > 0 && queries.facts.cols > 0 && graph.facts.cols > 0 &&
              graph.edges.size > 0 && graph.trend_width >= 0,
          "there must be a view, a band's edge, and a fact of each kind");
}

template <int Bytes>
class Shortlister {
  using S = Simd<float, Bytes>;
  static constexpr std::int32_t untouched = -1, own = -2, touched = -3;

 public:
  // Columns are padded to this many items, and hold zeros beyond the shortlist.
  static constexpr Index padding = 32;

  Shortlister(const ItemGraph& graph, const Queries& queries, Index length)
      : graph_(graph),
        queries_(queries),
        edges_(checked_indices(graph.edges, graph.vectors.cols + 1)),
        views_(queries.views.cols),
        bands_(edges_.size() - 1),
        length_(length),
        stride_(ceil_div(length, padding) * padding),
        first_(graph.neighbours.rows),
        second_(graph.neighbours.rows),
        slot_(graph.neighbours.rows, untouched),
        touched_(graph.neighbours.rows + 1),
        columns_(signal_count(graph, queries) * stride_),
        projections_(views_ * graph.vectors.cols),
        best_(length),
        best_seeds_(seeds) {
    require(std::is_sorted(edges_.begin(), edges_.end()), "the bands' edges must rise");
  }

  void prepare(Index user) {
    begin_ = queries_.histories.offsets[user], end_ = queries_.histories.offsets[user + 1];
    std::fill(columns_.begin(), columns_.end(), 0.0f);
    choose();
    add_neighbour_signals();
    add_band_signals();
    add_facts(user);
    for (Index n = 0; n < touched_count_; ++n)
      first_[touched_[n]] = second_[touched_[n]] = 0, slot_[touched_[n]] = untouched;
    for (const auto item : items) slot_[item] = untouched;
    for (Index at = begin_; at < end_; ++at) {
      const Index item = history(at);
      first_[item] = second_[item] = 0, slot_[item] = untouched;
    }
  }

  Indices items;
  float* column(Index signal) { return columns_.data() + signal * stride_; }
  Index stride() const { return stride_; }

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

  void spread(Index item, float weight, float* sums) {
    Index count = touched_count_;
    std::int32_t *slot = slot_.data(), *list = touched_.data();
    each_neighbour(item, [&](std::int32_t other, float p, Index) {
      sums[other] += weight * p;
      list[count] = other;
      const bool is_new = slot[other] == untouched;
      count += is_new;
      slot[other] -= 2 * is_new;  // from untouched to touched, without a branch
    });
    touched_count_ = count;
  }

  // One step from the history, one more from the best items so far, and then the popular ones.
  void choose() {
    touched_count_ = 0;
    for (Index at = begin_; at < end_; ++at) slot_[history(at)] = own;
    for (Index at = begin_; at < end_; ++at)
      spread(history(at), queries_.views[at][0], first_.data());
    best_seeds_.clear();
    for (Index n = 0; n < touched_count_; ++n)
      best_seeds_.offer(first_[touched_[n]] * graph_.boost[touched_[n]], touched_[n]);
    const auto leading = best_seeds_.sorted();
    for (Index n = 0; n < leading.size; ++n)
      spread(leading[n].index, first_[leading[n].index], second_.data());
    best_.clear();
    for (Index n = 0; n < touched_count_; ++n) {
      const Index item = touched_[n];
      best_.offer((first_[item] + 2 * second_[item]) * graph_.boost[item], item);
    }
    const auto chosen = best_.sorted();
    items.clear();
    for (Index n = 0; n < chosen.size; ++n) take(chosen[n].index);
    for (Index n = 0; n < graph_.popular.size && size() < length_; ++n) {
      const std::int32_t item = graph_.popular[n];
      require(item >= 0 && item < graph_.popular.size, "a popular item is out of range");
      if (slot_[item] == untouched) take(item);
    }
  }

  void take(std::int32_t item) {
    slot_[item] = size();
    items.push_back(item);
  }

  void add_neighbour_signals() {
    for (Index at = begin_; at < end_; ++at) {
      const float* view = queries_.views[at];
      const float damping = graph_.damping[history(at)];
      Index count = 0;  // few neighbours are on the shortlist, and which is unpredictable
      hits_.resize(graph_.neighbours.offsets[history(at) + 1] -
                   graph_.neighbours.offsets[history(at)] + 1);
      each_neighbour(history(at), [&](std::int32_t other, float, Index place) {
        hits_[count] = place;
        count += slot_[other] >= 0;
      });
      for (Index n = 0; n < count; ++n) {
        const Index other = graph_.neighbours.indices[hits_[n]], slot = slot_[other];
        const float p = graph_.neighbours.values[hits_[n]], root = std::sqrt(p);
        // One user in common may be chance, so these three count from the second on.
        const float more = graph_.shared[hits_[n]] - 1,
                    cosine = more * damping * graph_.damping[other];
        column(square)[slot] += view[0] * p * p;
        column(strongest)[slot] = std::max(column(strongest)[slot], view[0] * p);
        column(repeated)[slot] += view[0] * cosine;
        column(repeated_square)[slot] += view[0] * cosine * cosine;
        column(repeated_root)[slot] += view[0] * std::sqrt(more);
        for (Index v = 0; v < views_; ++v) {
          column(first_view + 2 * v)[slot] += view[v] * p;
          column(first_view + 2 * v + 1)[slot] += view[v] * root;
        }
      }
    }
    for (Index slot = 0; slot < size(); ++slot) column(two_steps)[slot] = second_[items[slot]];
    for (Index signal = 0; signal < first_view + 2 * views_; ++signal) {
      float* values = column(signal);
      for (Index slot = 0; slot < size(); ++slot) values[slot] *= graph_.boost[items[slot]];
      const float scale = root_mean_square(values);
      if (signal == first_view) strength_ = scale;
      squash(values, 1 / scale);
    }
  }

  void add_band_signals() {
    const Index rank = graph_.vectors.cols, first = first_view + 2 * views_;
    std::fill(projections_.begin(), projections_.end(), 0.0f);
    for (Index at = begin_; at < end_; ++at) {
      for (Index v = 0; v < views_; ++v) {
        const float weight = queries_.views[at][v], *__restrict from = graph_.vectors[history(at)];
        float* __restrict to = projections_.data() + v * rank;
        for (Index k = 0; k < rank; ++k) to[k] += weight * from[k];
      }
    }
    for (Index slot = 0; slot < size(); ++slot) {
      const float *vector = graph_.vectors[items[slot]],
                  *later = graph_.vectors[items[std::min(slot + 2, size() - 1)]];
      for (Index k = 0; k < rank; k += 16) __builtin_prefetch(later + k);
      for (Index band = 0; band < bands_; ++band) {
        const Index from = edges_[band], width = edges_[band + 1] - from;
        for (Index v = 0; v < views_; ++v)
          column(first + band * views_ + v)[slot] =
              graph_.boost[items[slot]] *
              S::dot(vector + from, projections_.data() + v * rank + from, width);
      }
    }
    plain_.assign(stride_, 0.0f);
    for (Index slot = 0; slot < size(); ++slot) {
      plain_[slot] = first_[items[slot]] * graph_.boost[items[slot]];
      for (Index band = 0; band < std::min(bands_, graph_.core_bands); ++band)
        plain_[slot] += low_rank_share * column(first + band * views_)[slot];
    }
    std::vector<float> core(stride_);
    for (Index v = 0; v < views_; ++v) {
      std::fill(core.begin(), core.end(), 0.0f);
      for (Index band = 0; band < std::min(bands_, graph_.core_bands); ++band)
        for (Index slot = 0; slot < size(); ++slot)
          core[slot] += column(first + band * views_ + v)[slot];
      const float scale = 2 / root_mean_square(core.data());
      for (Index band = 0; band < bands_; ++band) squash(column(first + band * views_ + v), scale);
    }
  }

  void add_facts(Index user) {
    const Index era = queries_.eras[user], width = graph_.trend_width;
    require(era >= 0 && (era + 1) * width <= graph_.trends.cols, "an era is out of range");
    const float *own_facts = queries_.facts[user], strength = std::log(strength_ + 1e-5f);
    const float plain_scale = 1 / root_mean_square(plain_.data());
    for (Index slot = 0; slot < size(); ++slot) {
      Index signal = first_view + views_ * (2 + bands_);
      const auto put = [&](const float* values, Index count) {
        for (Index n = 0; n < count; ++n) column(signal++)[slot] = values[n];
      };
      const float plain = std::log(std::max(plain_[slot], 0.0f) * plain_scale + 0.05f);
      const float gap = graph_.facts[items[slot]][0] - own_facts[0];
      const float of_list[list_signals] = {std::log(slot + 1.0f), plain, strength, gap * gap};
      put(of_list, list_signals);
      put(graph_.facts[items[slot]], graph_.facts.cols);
      put(own_facts, queries_.facts.cols);
      put(graph_.trends[items[slot]] + era * width, width);
    }
  }

  float root_mean_square(const float* values) const {
    return std::sqrt(S::dot(values, values, stride_) / std::max<Index>(size(), 1)) + 1e-9f;
  }

  // Linear near 0, and a square root beyond, so that no one signal drowns the others.
  void squash(float* values, float scale) const {
    for (Index slot = 0; slot < stride_; ++slot) {
      const float x = values[slot] * scale;
      values[slot] = x / std::sqrt(std::sqrt(1 + x * x));
    }
  }

  const ItemGraph& graph_;
  const Queries& queries_;
  const Indices edges_;
  const Index views_, bands_, length_, stride_;
  std::vector<float> first_, second_;  // by item: the sums of the first step, and of the second
  Indices slot_;                       // by item: its place on the shortlist, or one of the marks
  Indices touched_;
  std::vector<Index> hits_;
  std::vector<float> columns_, projections_, plain_;
  Best best_, best_seeds_;
  Index begin_ = 0, end_ = 0, touched_count_ = 0;
  float strength_ = 0;
};

// Calls body(shortlister, user, bytes) for every history.
// `items` gets the shortlists, padded with -1.
template <class Body>
void each_shortlist(const ItemGraph& graph, const Queries& queries, Dense<std::int32_t> items,
                    int threads, const Body& body) {
  check(graph, queries);
  // A slice sets up scratch as long as the catalogue, so a large one takes more users at a time.
  const Index slice = 32 + graph.neighbours.rows / 2048;
  parallel_slices(queries.histories.rows, slice, threads, [&](auto bytes, Index first, Index last) {
    Shortlister<decltype(bytes)::value> lister(graph, queries, items.cols);
    for (Index user = first; user < last; ++user) {
      lister.prepare(user);
      std::fill(std::copy(lister.items.begin(), lister.items.end(), items[user]),
                items[user] + items.cols, -1);
      body(lister, user, bytes);
    }
  });
}

// `signals` has a row for each place of each shortlist.
inline void shortlist_signals(const ItemGraph& graph, const Queries& queries,
                              Dense<std::int32_t> items, Dense<float> signals, int threads) {
  each_shortlist(graph, queries, items, threads, [&](auto& lister, Index user, auto) {
    for (Index slot = 0; slot < items.cols; ++slot)
      for (Index signal = 0; signal < signals.cols; ++signal)
        signals[user * items.cols + slot][signal] = lister.column(signal)[slot];
  });
}

}  // namespace adacf
