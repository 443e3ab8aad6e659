// Candidates and features from what followed and preceded a history's latest items in other ones.
#pragma once

#include "feature_group.hpp"
#include "transitions.hpp"

namespace adacf {

class TransitionFeatures : public FeatureGroup {
  static constexpr Index most_events = 100, most_age = 30, candidate_age = 8, seeds = 32;
  static constexpr Index weightings = 5, width = 2 * transition_kinds, share = 4;
  static constexpr Index two_after = weightings * width, two_before = two_after + 1;  // columns
  static constexpr float time_constant = 3;

 public:
  static constexpr const char* name = "transitions";

  // Each weighting of the history has each kind of transition count, both as the mean of its
  // logarithm and as a probability. Then come the probabilities of two steps.
  static Names features(const FeatureLayout&) {
    Names kinds;
    for (const std::string form : {"order_log_", "order_share_"})
      for (const char* kind : {"next_", "previous_", "after_", "before_"})
        kinds.push_back(form + kind);
    Names names = prefixed({"last", "last_but_one", "fast", "slow", "timed"}, kinds);
    names.insert(names.end(), {"order_two_after", "order_two_before"});
    return names;
  }

  struct Inputs {
    Events events;
    const Csr<float>& matrix;   // its values are not used
    Dense<const float> counts;  // for each of its entries: one of each `transition_kinds`
    Dense<const float> scales;  // by item: what turns those into probabilities

    Inputs(const Tables& tables, const FeatureLayout&, Shape shape)
        : events(tables, shape),
          matrix(tables.sparse("transitions", shape.items, shape.items)),
          counts(tables.dense("transition_counts", matrix.values.size(), transition_kinds)),
          scales(tables.dense("transition_scales", shape.items, transition_kinds)) {}
  };

  TransitionFeatures(const Inputs& in, Index most)
      : in_(in),
        scores_(in.matrix.rows),
        two_steps_(2 * in.matrix.rows),
        best_(most),
        best_seeds_(seeds) {}

  void prepare(Index history) {
    begin_ = in_.events.begin(history);
    const Index length = std::min(most_events, in_.events.end(history) - begin_);
    float totals[weightings] = {};
    for (recent_ = 0; recent_ < length; ++recent_) {
      const float age = in_.events.age(begin_ + recent_);
      if (!(age <= most_age)) break;
      float* weights = weights_[recent_];
      weights[0] = age == 0, weights[1] = age == 1;
      weights[2] = std::pow(fast_decay, age), weights[3] = std::pow(slow_decay, age);
      weights[4] = weights[3] * std::exp(-in_.events.elapsed[begin_ + recent_] / time_constant);
      for (Index w = 0; w < weightings; ++w) totals[w] += weights[w];
    }
    for (Index n = 0; n < recent_; ++n)
      for (Index w = 0; w < weightings; ++w) weights_[n][w] /= totals[w] + 1e-20f;
  }

  // The items that came near the latest ones in other histories, and those near the best of these.
  void offer(const Candidates& candidates, Offers& offers) {
    forget_steps(reached_);
    take_first_step();
    take_second_step();
    reached_ = scores_.items();
    offers.sources.push_back({scores_.drain_into(best_, candidates), share});
  }

  void add_features(const Candidates& candidates, Columns columns) {
    for (Index slot = 0; slot < candidates.size(); ++slot) {
      const float* steps = &two_steps_[2 * candidates.items[slot]];
      columns[two_after][slot] = quick_log1p(1000 * steps[0]);
      columns[two_before][slot] = quick_log1p(1000 * steps[1]);
    }
    add_counts(candidates, columns);
  }

 private:
  void forget_steps(const Indices& items) {
    for (const auto item : items) two_steps_[2 * item] = two_steps_[2 * item + 1] = 0;
  }

  void take_first_step() {
    const Csr<float>& matrix = in_.matrix;
    for (Index n = 0; n < recent_ && in_.events.age(begin_ + n) <= candidate_age; ++n) {
      const Index item = in_.events.item(begin_ + n);
      const float *scales = in_.scales[item], *weights = weights_[n];
      for (Index at = matrix.offsets[item]; at < matrix.offsets[item + 1]; ++at) {
        const std::int32_t other = matrix.indices[at];
        const float after = in_.counts[at][2] * scales[2], before = in_.counts[at][3] * scales[3];
        const float latest = weights[0] + weights[2];
        scores_.add(other, (weights[2] + 0.5f * weights[3]) * std::sqrt(closeness(after, before)));
        two_steps_[2 * other] += latest * after, two_steps_[2 * other + 1] += latest * before;
      }
    }
  }

  void take_second_step() {
    best_seeds_.clear();
    for (const auto item : scores_.items())
      best_seeds_.offer(closeness(two_steps_[2 * item], two_steps_[2 * item + 1]), item);
    const auto leading = best_seeds_.sorted();
    float firsts[seeds][2];
    for (Index n = 0; n < leading.size; ++n)
      for (Index side = 0; side < 2; ++side)
        firsts[n][side] = two_steps_[2 * leading[n].index + side];
    forget_steps(scores_.items());
    const Csr<float>& matrix = in_.matrix;
    for (Index n = 0; n < leading.size; ++n) {
      const Index item = leading[n].index;
      const float forward = firsts[n][0] * in_.scales[item][2],
                  backward = firsts[n][1] * in_.scales[item][3];
      for (Index at = matrix.offsets[item]; at < matrix.offsets[item + 1]; ++at) {
        const std::int32_t other = matrix.indices[at];
        const float after = forward * in_.counts[at][2], before = backward * in_.counts[at][3];
        two_steps_[2 * other] += after, two_steps_[2 * other + 1] += before;
        scores_.add(other, 4 * closeness(after, before));
      }
    }
  }

  void add_counts(const Candidates& candidates, Columns columns) {
    using Terms = Simd<float, width * sizeof(float)>;
    const Index features = weightings * width, size = candidates.size();
    const Indices& slots = candidates.slots;
    const Csr<float>& matrix = in_.matrix;
    sums_.assign(size * features, 0.0f);
    for (Index n = 0; n < recent_; ++n) {
      const Index item = in_.events.item(begin_ + n), end = matrix.offsets[item + 1];
      Index count = 0;  // which of them are candidates is unpredictable, so there is no branch
      hits_.resize(end - matrix.offsets[item] + 1);
      for (Index at = matrix.offsets[item]; at < end; ++at)
        hits_[count] = at, count += slots[matrix.indices[at]] >= 0;
      for (Index hit = 0; hit < count; ++hit) {
        const float* counts = in_.counts[hits_[hit]];
        Terms::Vector terms{};
        for (Index k = 0; k < transition_kinds; ++k)
          terms[k] = quick_log1p(counts[k]),
          terms[transition_kinds + k] = counts[k] * in_.scales[item][k];
        float* sums = sums_.data() + slots[matrix.indices[hits_[hit]]] * features;
        for (Index w = 0; w < weightings; ++w, sums += width)
          Terms::store(sums, Terms::load(sums) + weights_[n][w] * terms);
      }
    }
    for (Index feature = 0; feature < features; ++feature) {
      const float gain = feature % width < transition_kinds ? 4 : 500;
      for (Index slot = 0; slot < size; ++slot)
        columns[feature][slot] = quick_log1p(gain * sums_[slot * features + feature]);
    }
  }

  const Inputs& in_;
  Tally scores_;
  std::vector<float> two_steps_;  // by item: forwards, and backwards
  std::vector<float> sums_;       // by candidate, and within that by feature
  Indices reached_;
  std::vector<Index> hits_;
  Best best_, best_seeds_;
  float weights_[most_events][weightings];
  Index begin_ = 0, recent_ = 0;
};

}  // namespace adacf
