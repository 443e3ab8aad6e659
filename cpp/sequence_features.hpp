// What a history's events say beyond its set of items: their order, and their repeats.
#pragma once

#include "sequences.hpp"

namespace adacf {

class SequenceFeatures {
  static constexpr Index most_events = 100, most_age = 30, candidate_age = 8, seeds = 32,
                         width = 2 * transition_kinds;
  static constexpr float fast = 0.6f, slow = 0.9f, time_constant = 3;

 public:
  SequenceFeatures(const Sequences& in, const FeatureLayout& layout, Index items)
      : in_(in),
        layout_(layout),
        scores_(layout.ordered || layout.repeats ? items : 0),
        two_steps_(layout.ordered ? 2 * items : 0),
        best_seeds_(seeds) {}

  void prepare(Index user) {
    if (scores_.empty()) return;
    begin_ = in_.events->offsets[user], end_ = in_.events->offsets[user + 1];
    float totals[order_weightings] = {};
    for (recent_ = 0; recent_ < std::min(most_events, end_ - begin_); ++recent_) {
      const float age = in_.events->values[begin_ + recent_];
      if (!(age <= most_age)) break;
      float* weights = weights_[recent_];
      weights[0] = age == 0, weights[1] = age == 1;
      weights[2] = std::pow(fast, age), weights[3] = std::pow(slow, age);
      weights[4] = weights[3] * std::exp(-in_.elapsed[begin_ + recent_] / time_constant);
      for (Index w = 0; w < order_weightings; ++w) totals[w] += weights[w];
    }
    for (Index n = 0; n < recent_; ++n)
      for (Index w = 0; w < order_weightings; ++w) weights_[n][w] /= totals[w] + 1e-20f;
  }

  // The items that came near the latest ones in other histories, and those near the best of these.
  template <class Allowed>
  void offer_following(Best& best, const Allowed& is_allowed) {
    for (const auto item : reached_) two_steps_[2 * item] = two_steps_[2 * item + 1] = 0;
    each_early_transition(
        [&](Index n, std::int32_t other, const float* counts, const float* scales) {
          const float after = counts[2] * scales[2], before = counts[3] * scales[3];
          const float latest = weights_[n][0] + weights_[n][2];
          add_score(other,
                    (weights_[n][2] + 0.5f * weights_[n][3]) * std::sqrt(closeness(after, before)));
          two_steps_[2 * other] += latest * after, two_steps_[2 * other + 1] += latest * before;
        });
    best_seeds_.clear();
    for (const auto item : touched_)
      best_seeds_.offer(closeness(two_steps_[2 * item], two_steps_[2 * item + 1]), item);
    const auto leading = best_seeds_.sorted();
    float firsts[seeds][2];
    for (Index n = 0; n < leading.size; ++n)
      for (Index side = 0; side < 2; ++side)
        firsts[n][side] = two_steps_[2 * leading[n].index + side];
    for (const auto item : touched_) two_steps_[2 * item] = two_steps_[2 * item + 1] = 0;
    const Csr<float>& matrix = *in_.transitions;
    for (Index n = 0; n < leading.size; ++n) {
      const Index item = leading[n].index;
      const float forward = firsts[n][0] * in_.scales[item][2],
                  backward = firsts[n][1] * in_.scales[item][3];
      for (Index at = matrix.offsets[item]; at < matrix.offsets[item + 1]; ++at) {
        const Index other = matrix.indices[at];
        const float after = forward * in_.counts[at][2], before = backward * in_.counts[at][3];
        two_steps_[2 * other] += after, two_steps_[2 * other + 1] += before;
        add_score(other, 4 * closeness(after, before));
      }
    }
    reached_ = touched_;
    offer(best, is_allowed);
  }

  template <class Allowed>
  void offer_own(Best& best, const Allowed& is_allowed) {
    for (Index at = begin_; at < end_; ++at)
      add_score(in_.events->indices[at], 0.2f + std::pow(slow, in_.events->values[at]));
    offer(best, is_allowed);
  }

  // `slots` has each item's place among the candidates, or a negative number.
  void add_features(const Indices& slots, const Indices& items, float* columns, Index stride) {
    const Index size = items.size();
    for (Index slot = 0; slot < size && layout_.ordered; ++slot) {
      columns[layout_.two_after * stride + slot] = quick_log1p(1000 * two_steps_[2 * items[slot]]);
      columns[layout_.two_before * stride + slot] =
          quick_log1p(1000 * two_steps_[2 * items[slot] + 1]);
    }
    if (layout_.ordered)
      add_transitions(slots, size, columns + layout_.first_transition * stride, stride);
    if (layout_.repeats) add_repeats(slots, size, columns, stride);
  }

 private:
  template <class Body>
  void each_early_transition(const Body& body) const {
    const Csr<float>& matrix = *in_.transitions;
    for (Index n = 0; n < recent_ && in_.events->values[begin_ + n] <= candidate_age; ++n) {
      const Index item = in_.events->indices[begin_ + n];
      for (Index at = matrix.offsets[item]; at < matrix.offsets[item + 1]; ++at)
        body(n, matrix.indices[at], in_.counts[at], in_.scales[item]);
    }
  }

  void add_score(std::int32_t item, float score) {
    if (scores_[item] == 0) touched_.push_back(item);
    scores_[item] += std::max(1e-20f, score);
  }

  template <class Allowed>
  void offer(Best& best, const Allowed& is_allowed) {
    best.clear();
    for (const auto item : touched_) {
      if (is_allowed(item)) best.offer(scores_[item], item);
      scores_[item] = 0;
    }
    touched_.clear();
  }

  void add_transitions(const Indices& slots, Index size, float* columns, Index stride) {
    const Index features = order_weightings * width;
    sums_.assign(size * features, 0.0f);
    using Terms = Simd<float, width * sizeof(float)>;
    const Csr<float>& matrix = *in_.transitions;
    for (Index n = 0; n < recent_; ++n) {
      const Index item = in_.events->indices[begin_ + n], end = matrix.offsets[item + 1];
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
        for (Index w = 0; w < order_weightings; ++w, sums += width)
          Terms::store(sums, Terms::load(sums) + weights_[n][w] * terms);
      }
    }
    for (Index feature = 0; feature < features; ++feature) {
      const float gain = feature % width < transition_kinds ? 4 : 500;
      for (Index slot = 0; slot < size; ++slot)
        columns[feature * stride + slot] = quick_log1p(gain * sums_[slot * features + feature]);
    }
  }

  void add_repeats(const Indices& slots, Index size, float* columns, Index stride) const {
    const auto column = [&](Index feature) { return columns + feature * stride; };
    for (Index at = end_ - 1; at >= begin_; --at) {  // oldest first
      const Index slot = slots[in_.events->indices[at]];
      if (slot < 0) continue;
      const float age = in_.events->values[at];
      if (column(layout_.seen)[slot] == 0) {
        column(layout_.seen_share_since)[slot] = age + 1;
        column(layout_.seen_interval)[slot] = in_.elapsed[at];
      }
      column(layout_.seen)[slot] = 1;
      column(layout_.seen_baskets)[slot] += 1;
      column(layout_.seen_lately)[slot] += std::pow(fast, age);
      column(layout_.seen_recently)[slot] += std::pow(slow, age);
      column(layout_.seen_age)[slot] = std::log1p(age);
      column(layout_.seen_elapsed)[slot] = in_.elapsed[at];
      column(layout_.seen_strength)[slot] = in_.strengths[at];
    }
    const float baskets = end_ > begin_ ? in_.events->values[end_ - 1] + 1 : 1;
    for (Index slot = 0; slot < size; ++slot) {
      const auto of = [&](Index feature) -> float& { return column(feature)[slot]; };
      const float count = of(layout_.seen_baskets);
      if (count == 0) continue;
      const float span = of(layout_.seen_interval) - of(layout_.seen_elapsed);
      of(layout_.seen_baskets) = std::log(count);
      of(layout_.seen_share) = std::sqrt(count / (baskets + 1));
      of(layout_.seen_share_since) = count / (of(layout_.seen_share_since) + 1);
      of(layout_.seen_lately) =
          std::sqrt(of(layout_.seen_lately) * (1 - fast) / (1 - std::pow(fast, baskets + 1)));
      of(layout_.seen_recently) =
          std::sqrt(of(layout_.seen_recently) * (1 - slow) / (1 - std::pow(slow, baskets + 1)));
      of(layout_.seen_interval) = std::log1p(span / std::max(count - 1, 1.0f));
      of(layout_.seen_elapsed) = std::log1p(of(layout_.seen_elapsed));
    }
  }

  const Sequences& in_;
  const FeatureLayout& layout_;
  std::vector<float> scores_, two_steps_;  // by item; the second forwards and backwards
  std::vector<float> sums_;                // by candidate, and within that by feature
  Indices touched_, reached_;
  std::vector<Index> hits_;
  Best best_seeds_;
  float weights_[most_events][order_weightings];
  Index begin_ = 0, end_ = 0, recent_ = 0;
};

}  // namespace adacf
