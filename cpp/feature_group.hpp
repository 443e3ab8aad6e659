// A feature group's kernel offers candidates for a history, and fills its columns for all of them.
// It derives from `FeatureGroup`, is listed in feature_groups.hpp, and has:
//   name                 by which a model asks for it;
//   features(layout)     the names of its columns;
//   Inputs               its tables, made from (tables, layout, shape) once a call;
//   a constructor from (inputs, the most candidates of one source), called once for many histories.
#pragma once

#include "feature_layout.hpp"
#include "select.hpp"
#include "tables.hpp"

namespace adacf {

struct Shape {
  Index histories, items;
};

// The marks, in place of a slot, of an item that may still become a candidate, and of one that not.
constexpr std::int32_t no_slot = -1, excluded = -2;

struct Candidates {
  const Indices& items;
  const Indices& slots;  // by item: its place among the candidates, or a negative mark
  Index size() const { return items.size(); }
  bool is_free(std::int32_t item) const { return slots[item] == no_slot; }
};

// A column has a value for each candidate.
struct Columns {
  float* first;
  Index stride;
  float* operator[](Index feature) const { return first + feature * stride; }
};

// The sources of candidates take turns. In two rounds, each gives its `share` of its best items.
struct Source {
  Span<Scored> items;
  Index share;
};

struct Offers {
  Span<Scored> neighbours;  // what item-kNN offers, best first
  std::vector<Source> sources;
  Best new_items;  // which have places of their own, after the others
};

// What a group does where it has nothing to add.
struct FeatureGroup {
  static constexpr bool offers_seen_items = false;
  void prepare(Index /* history */) {}
  bool counts_for_knn(Index /* an item of the history */) const { return true; }
  bool is_new(Index /* item */) const { return false; }
  void offer(const Candidates&, Offers&) {}
};

// The histories' events, newest first.
struct Events {
  const Csr<float>& matrix;     // the values are the numbers of later baskets
  Span<const float> elapsed;    // for each event: the time until the newest, in typical gaps
  Span<const float> strengths;  // and its standardized rating or count

  Events(const Tables& tables, Shape shape)
      : matrix(tables.sparse("events", shape.histories, shape.items)),
        elapsed(tables.floats("event_elapsed", matrix.values.size())),
        strengths(tables.floats("event_strengths", matrix.values.size())) {}

  Index begin(Index history) const { return matrix.offsets[history]; }
  Index end(Index history) const { return matrix.offsets[history + 1]; }
  std::int32_t item(Index at) const { return matrix.indices[at]; }
  float age(Index at) const { return matrix.values[at]; }
};

constexpr float fast_decay = 0.6f, slow_decay = 0.9f;  // of an event's weight, with each basket

// Positive scores for a few of many items.
class Tally {
 public:
  explicit Tally(Index items) : scores_(items) {}

  void add(std::int32_t item, float score) {
    if (scores_[item] == 0) items_.push_back(item);
    scores_[item] += std::max(1e-20f, score);
  }

  const Indices& items() const { return items_; }

  // Calls body(item, score) for each, and forgets them.
  template <class Body>
  void drain(const Body& body) {
    for (const auto item : items_) body(item, scores_[item]), scores_[item] = 0;
    items_.clear();
  }

  // The best of those that are free, in order. All are forgotten.
  Span<Scored> drain_into(Best& best, const Candidates& candidates) {
    best.clear();
    drain([&](std::int32_t item, float score) {
      if (candidates.is_free(item)) best.offer(score, item);
    });
    return best.sorted();
  }

 private:
  std::vector<float> scores_;
  Indices items_;
};

// log(1 + x) for x >= 0, within 0.005. Unlike the library's, it is inlined into vector code.
inline float quick_log1p(float x) {
  std::int32_t bits;
  float y = 1 + x;
  std::memcpy(&bits, &y, sizeof y);
  const float fraction = (bits & 0x7fffff) * 0x1p-23f;
  return 0.693147f * ((bits >> 23) - 127 + fraction + 0.3466f * fraction * (1 - fraction));
}

}  // namespace adacf
