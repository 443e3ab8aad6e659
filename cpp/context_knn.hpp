// Sequence-aware kNN: the places in other histories that resemble the end of this one vote for the
// items that came next there, passing over those that this user has had.
#pragma once

#include "feature_group.hpp"

namespace adacf {

class ContextKnn : public FeatureGroup {
  static constexpr Index anchors = 3, window = 20, most_matches = 150, most_votes = 10;
  static constexpr Index recent_events = 64, kinds = 8;
  static constexpr float anchor_decay = 0.6f, history_decay = 0.95f, window_decay = 0.93f;
  static constexpr float vote_decay = 0.8f, long_ago = 1e-20f;

  struct Match {
    float similarity, weight;
    Index place, later, earlier;
  };

 public:
  static constexpr const char* name = "context";

  static Names features(const FeatureLayout&) {
    return prefixed({"after", "before"}, {"order_context_next_", "order_context_near_",
                                          "order_sharp_next_", "order_sharp_near_"});
  }

  struct Inputs {
    Events events;
    const Csr<float>& corpus;  // the training events, in the same form
    // By item: some of its places among those. A value is 32 times the number of that user's events
    // after the place, plus the number before it, each up to 31.
    const Csr<float>& occurrences;
    Span<const float> damping;
    bool skips_seen;

    Inputs(const Tables& tables, const FeatureLayout& layout, Shape shape)
        : events(tables, shape),
          corpus(tables.sparse("training_events", any_size, shape.items)),
          occurrences(tables.sparse("occurrences", shape.items, corpus.values.size())),
          damping(tables.floats("damping", shape.items)),
          skips_seen(!layout.uses("repeats")) {}
  };

  ContextKnn(const Inputs& in, Index) : in_(in), weights_(in.damping.size), best_(most_matches) {
    for (Index step = 0; step < window; ++step) fading_[step] = std::pow(window_decay, step);
  }

  void prepare(Index history) {
    for (Index at = begin_; at < end_; ++at) weights_[event(at)] = 0;
    begin_ = in_.events.begin(history), end_ = in_.events.end(history);
    float decay = 1;
    own_similarity_ = long_ago;
    for (Index at = begin_; at < end_; ++at) {
      const Index n = at - begin_;
      float& weight = weights_[event(at)];
      weight = std::max({weight, long_ago, n < recent_events ? decay * in_.damping[event(at)] : 0});
      if (n < recent_events) decay *= history_decay;
      if (n < window) own_similarity_ += fading_[n] * weight;
    }
  }

  // Where order matters, only the recent items do.
  bool counts_for_knn(Index item) const { return weights_[item] > long_ago; }

  void add_features(const Candidates& candidates, Columns columns) {
    const Indices& slots = candidates.slots;
    const Index size = candidates.size();
    find_matches();
    votes_.assign((size + 1) * kinds, 0.0f);  // the last row is for all items together
    const auto chosen = best_.unsorted();
    for (Index n = 0; n < chosen.size; ++n) {
      const Match& match = matches_[chosen[n].index];
      vote(slots, size, match, -1, match.later, 0);
      vote(slots, size, match, 1, match.earlier, kinds / 2);
    }
    for (Index kind = 0; kind < kinds; ++kind) {
      const float gain = 500 / (votes_[size * kinds + kind] + 0.1f);
      for (Index slot = 0; slot < size; ++slot)
        columns[kind][slot] = quick_log1p(gain * votes_[slot * kinds + kind]);
    }
  }

 private:
  Index event(Index at) const { return in_.events.item(at); }

  void find_matches() {
    const Csr<float>& places = in_.occurrences;
    const std::int32_t* corpus = in_.corpus.indices.data();
    matches_.clear();
    best_.clear();
    for (Index n = 0; n < std::min(anchors, end_ - begin_); ++n) {
      const Index first = places.offsets[event(begin_ + n)],
                  last = places.offsets[event(begin_ + n) + 1];
      const float weight = std::pow(anchor_decay, n) / std::sqrt(last - first + 3.0f);
      for (Index at = first; at < last; ++at) {
        const Index place = places.indices[at],
                    room = std::min(1023.0f, std::max(0.0f, places.values[at]));
        const Index later = std::min(room / 32, place),
                    earlier = std::min(room % 32, places.cols - 1 - place);
        for (Index line = -1; line < 2; ++line)
          __builtin_prefetch(corpus + places.indices[at + 4] + 16 * line);
        float before = 0, after = 0;
        for (Index step = 0; step < std::min(window, earlier); ++step)
          before += fading_[step] * weights_[corpus[place + 1 + step]];
        for (Index step = 0; step < std::min(window, later); ++step)
          after += fading_[step] * weights_[corpus[place - 1 - step]];
        const float similarity = 0.3f + 6 * (before + 0.5f * after) / own_similarity_;
        best_.offer(weight * similarity * similarity, matches_.size());
        matches_.push_back({similarity, weight, place, later, earlier});
      }
    }
  }

  void vote(const Indices& slots, Index size, const Match& match, Index direction, Index room,
            Index first_kind) {
    const float square = match.similarity * match.similarity;
    const float plain = match.weight * square, sharp = plain * square;
    float is_next = 1, nearness = 1;
    for (Index step = 1, count = 0; step <= room && count < most_votes; ++step) {
      const Index item = in_.corpus.indices[match.place + direction * step];
      if (in_.skips_seen && weights_[item] > 0) continue;
      const float votes[] = {plain * is_next, plain * nearness, sharp * is_next, sharp * nearness};
      const auto add_to = [&](Index row) {
        for (Index k = 0; k < kinds / 2; ++k) votes_[row * kinds + first_kind + k] += votes[k];
      };
      add_to(size);
      if (slots[item] >= 0) add_to(slots[item]);
      is_next = 0, nearness *= vote_decay, ++count;
    }
  }

  const Inputs& in_;
  std::vector<float> weights_, votes_;  // by item; and by candidate, and within that by kind
  std::vector<Match> matches_;
  Best best_;
  float fading_[window], own_similarity_ = 0;
  Index begin_ = 0, end_ = 0;
};

}  // namespace adacf
