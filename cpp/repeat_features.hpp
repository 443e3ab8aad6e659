// A history's own items as candidates, and features of how often and when it had them.
#pragma once

#include "feature_group.hpp"

namespace adacf {

class RepeatFeatures : public FeatureGroup {
  enum Column {
    seen,
    baskets,
    share,
    lately,
    recently,
    share_since,
    age,
    elapsed,
    interval,
    strength
  };
  static constexpr Index source_share = 8;

 public:
  static constexpr const char* name = "repeats";
  static constexpr bool offers_seen_items = true;

  static Names features(const FeatureLayout&) {
    return {"seen",          "seen_baskets",     "seen_share", "seen_lately",
            "seen_recently", "seen_share_since", "seen_age",   "seen_elapsed",
            "seen_interval", "seen_strength"};
  }

  struct Inputs {
    Events events;
    Inputs(const Tables& tables, const FeatureLayout&, Shape shape) : events(tables, shape) {}
  };

  RepeatFeatures(const Inputs& in, Index most)
      : events_(in.events), scores_(in.events.matrix.cols), best_(most) {}

  void prepare(Index history) { begin_ = events_.begin(history), end_ = events_.end(history); }

  void offer(const Candidates& candidates, Offers& offers) {
    for (Index at = begin_; at < end_; ++at)
      scores_.add(events_.item(at), 0.2f + std::pow(slow_decay, events_.age(at)));
    offers.sources.push_back({scores_.drain_into(best_, candidates), source_share});
  }

  void add_features(const Candidates& candidates, Columns columns) const {
    add_up_events(candidates, columns);
    const float total = end_ > begin_ ? events_.age(end_ - 1) + 1 : 1;  // of the history's baskets
    for (Index slot = 0; slot < candidates.size(); ++slot) {
      const auto of = [&](Column column) -> float& { return columns[column][slot]; };
      const float count = of(baskets);
      if (count == 0) continue;
      const float span = of(interval) - of(elapsed);
      of(baskets) = std::log(count);
      of(share) = std::sqrt(count / (total + 1));
      of(share_since) = count / (of(share_since) + 1);
      of(lately) = std::sqrt(of(lately) * (1 - fast_decay) / (1 - std::pow(fast_decay, total + 1)));
      of(recently) =
          std::sqrt(of(recently) * (1 - slow_decay) / (1 - std::pow(slow_decay, total + 1)));
      of(interval) = std::log1p(span / std::max(count - 1, 1.0f));
      of(elapsed) = std::log1p(of(elapsed));
    }
  }

 private:
  // Leaves sums, and what holds of an item's first and last event, in the features' columns.
  void add_up_events(const Candidates& candidates, Columns columns) const {
    for (Index at = end_ - 1; at >= begin_; --at) {  // oldest first
      const Index slot = candidates.slots[events_.item(at)];
      if (slot < 0) continue;
      const auto of = [&](Column column) -> float& { return columns[column][slot]; };
      const float later = events_.age(at);
      if (of(seen) == 0) of(share_since) = later + 1, of(interval) = events_.elapsed[at];
      of(seen) = 1;
      of(baskets) += 1;
      of(lately) += std::pow(fast_decay, later);
      of(recently) += std::pow(slow_decay, later);
      of(age) = std::log1p(later);
      of(elapsed) = events_.elapsed[at];
      of(strength) = events_.strengths[at];
    }
  }

  const Events& events_;
  Tally scores_;
  Best best_;
  Index begin_ = 0, end_ = 0;
};

}  // namespace adacf
