// Candidates and features from the items' descriptions, which new items have too.
#pragma once

#include "band_projection.hpp"
#include "sequences.hpp"

namespace adacf {

struct Content {
  const Csr<float>* rows;       // by item: a unit vector over the terms; null without content
  const Csr<float>* cubes;      // items by items: the cubed cosines of near ones
  const Csr<float>* postings;   // by term: some of the new items that have it
  Dense<const float> features;  // by item
  Span<const float> gains;      // by item: 0 for a known one, and for a new one its likely appeal
  // These turn a sum over the known items into a weighted mean.
  Span<const float> term_scales;
  Dense<const float> item_scales;  // for the cubes, and for their squares
  // The bilinear model: each term's row and column in it, or -1; and its matrix.
  Span<const std::int32_t> term_places;
  Dense<const float> affinities;
};

inline void check(const Content& in, const FeatureLayout& layout, Index items) {
  if (!layout.has_content()) return;
  require(in.rows && in.cubes && in.postings && in.rows->rows == items && in.cubes->rows == items &&
              in.cubes->cols == items && in.postings->rows == in.rows->cols &&
              in.postings->cols == items && in.features.rows == items && in.gains.size == items &&
              in.features.cols == Index(layout.content_features.size()) &&
              in.term_scales.size == in.rows->cols && in.item_scales.rows == items &&
              in.item_scales.cols == 2 && in.term_places.size == in.rows->cols &&
              in.affinities.rows == in.affinities.cols,
          "an argument does not match the items' content");
  require(Index(layout.weightings.size()) + 2 <= most_weightings, "there are too many weightings");
}

class ContentFeatures {
  using Lanes = Simd<float, most_weightings * sizeof(float)>;
  static constexpr Index lanes = most_weightings, most_terms = 128;

  struct Source {  // an item of the history, or one of its best neighbours
    Index item;
    float weights[lanes];
  };

 public:
  ContentFeatures(const Content& in, const FeatureLayout& layout)
      : in_(in),
        layout_(layout),
        own_(layout.weightings.size()),
        profile_(layout.has_content() ? in.rows->cols * lanes : 0),
        is_used_(profile_.size() / lanes),
        scores_(layout.has_content() ? in.rows->rows : 0),
        best_terms_(most_terms) {}

  bool is_new(Index item) const { return !scores_.empty() && in_.gains[item] > 0; }

  // The lanes are the history's weightings, then its neighbours, and then its last basket.
  void clear() { sources_.clear(); }
  void add_entry(Index item, const float* weights) {
    sources_.push_back({item, {}});
    std::copy_n(weights, own_, sources_.back().weights);
  }
  void add_neighbour(Index item, float weight) { add_in_lane(item, own_, weight); }
  void add_last(Index item) { add_in_lane(item, own_ + 1, 1); }

  template <class Allowed>
  void offer(Best& known, Best& unseen, const Allowed& is_allowed) {
    make_profile();
    for (const Source& source : sources_) {
      const float weight = mixed(source.weights);
      each_entry(*in_.cubes, source.item, [&](std::int32_t other, float cube) {
        add_score(other, weight * cube * in_.item_scales[other][0]);
      });
    }
    best_terms_.clear();
    for (const auto term : terms_)
      best_terms_.offer(mixed(&profile_[term * lanes]) * in_.term_scales[term], term);
    const auto terms = best_terms_.sorted();
    for (Index n = 0; n < terms.size; ++n)
      each_entry(*in_.postings, terms[n].index, [&](std::int32_t item, float value) {
        add_score(item, 0.5f * terms[n].score * value);
      });
    known.clear(), unseen.clear();
    for (const auto item : touched_) {
      if (is_allowed(item))
        is_new(item) ? unseen.offer(scores_[item] * in_.gains[item], item)
                     : known.offer(scores_[item], item);
      scores_[item] = 0;
    }
    touched_.clear();
  }

  void add_features(const Indices& slots, const Indices& items, float* columns, Index stride) {
    const Index size = items.size(), used = own_ + 1 + layout_.ordered;
    const auto column = [&](Index feature) { return columns + feature * stride; };
    // By candidate: the sum of the cubes, that of their squares, and the largest.
    constexpr Index width = 3 * lanes;
    sums_.assign(size * width, 0.0f);
    for (const Source& source : sources_) {
      const auto weights = Lanes::load(source.weights);
      const float is_own = source.weights[0] > 0;
      each_entry(*in_.cubes, source.item, [&](std::int32_t other, float cube) {
        if (slots[other] < 0) return;
        float* sums = sums_.data() + slots[other] * width;
        Lanes::store(sums, Lanes::load(sums) + cube * weights);
        Lanes::store(sums + lanes, Lanes::load(sums + lanes) + cube * cube * weights);
        sums[2 * lanes] = std::max(sums[2 * lanes], cube * is_own);
      });
    }
    make_preferences();
    for (Index slot = 0; slot < size; ++slot) {
      Lanes::Vector means{}, shares{};
      float bilinear = 0;
      each_entry(*in_.rows, items[slot], [&](std::int32_t term, float value) {
        const auto product = value * Lanes::load(&profile_[term * lanes]);
        means += product, shares += product * in_.term_scales[term];
        bilinear += value * preferences_[place_of(term)];
      });
      column(layout_.content_bilinear)[slot] = signed_log(1000 * bilinear);
      const float *sums = &sums_[slot * width], *scales = in_.item_scales[items[slot]];
      for (Index lane = 0; lane < used; ++lane) {
        const float forms[] = {20 * means[lane], 1000 * shares[lane], 1000 * scales[0] * sums[lane],
                               1000 * scales[1] * sums[lanes + lane]};
        for (Index n = 0; n < 4; ++n)
          column(layout_.first_content + 4 * lane + n)[slot] = signed_log(forms[n]);
      }
      column(layout_.content_nearest)[slot] = std::sqrt(sums[2 * lanes]);
      for (Index n = 0; n < in_.features.cols; ++n)
        column(layout_.first_of_content + n)[slot] = in_.features[items[slot]][n];
    }
  }

 private:
  template <class Body>
  static void each_entry(const Csr<float>& matrix, Index row, const Body& body) {
    for (Index at = matrix.offsets[row], end = matrix.offsets[row + 1]; at < end; ++at)
      body(matrix.indices[at], matrix.values[at]);
  }

  static float signed_log(float x) { return std::copysign(quick_log1p(std::abs(x)), x); }
  float mixed(const float* weights) const { return weights[1] + weights[own_] + weights[own_ + 1]; }

  void add_in_lane(Index item, Index lane, float weight) {
    sources_.push_back({item, {}});
    sources_.back().weights[lane] = weight;
  }

  void add_score(std::int32_t item, float score) {
    if (scores_[item] == 0) touched_.push_back(item);
    scores_[item] += std::max(1e-20f, score);
  }

  // In each lane, the weighted mean of the sources' vectors.
  void make_profile() {
    for (const auto term : terms_)
      is_used_[term] = false, Lanes::store(&profile_[term * lanes], Lanes::Vector{});
    terms_.clear();
    float totals[lanes] = {};
    for (const Source& source : sources_)
      for (Index lane = 0; lane < lanes; ++lane) totals[lane] += std::abs(source.weights[lane]);
    for (Source& source : sources_) {
      for (Index lane = 0; lane < lanes; ++lane) source.weights[lane] /= totals[lane] + 1e-20f;
      const auto weights = Lanes::load(source.weights);
      each_entry(*in_.rows, source.item, [&](std::int32_t term, float value) {
        if (!is_used_[term]) is_used_[term] = true, terms_.push_back(term);
        Lanes::store(&profile_[term * lanes],
                     Lanes::load(&profile_[term * lanes]) + value * weights);
      });
    }
  }

  // A term outside the bilinear model gets the place after its last.
  Index place_of(std::int32_t term) const {
    return std::min<Index>(std::uint32_t(in_.term_places[term]), in_.affinities.rows);
  }

  // The history's profile under its second weighting, times the bilinear model's matrix.
  void make_preferences() {
    const Index size = in_.affinities.rows;
    preferences_.assign(size + 1, 0.0f);
    float* __restrict const sums = preferences_.data();
    for (const auto term : terms_) {
      const float weight = profile_[term * lanes + 1];
      if (weight == 0 || place_of(term) == size) continue;
      const float* const row = in_.affinities[place_of(term)];
      for (Index n = 0; n < size; ++n) sums[n] += weight * row[n];
    }
  }

  const Content& in_;
  const FeatureLayout& layout_;
  const Index own_;  // the number of the history's weightings
  std::vector<Source> sources_;
  std::vector<float> profile_;  // by term, and within that by lane
  std::vector<float> preferences_;
  std::vector<char> is_used_;
  std::vector<float> scores_, sums_;  // by item; and by candidate, and within that by lane
  Indices terms_, touched_;
  Best best_terms_;
};

}  // namespace adacf
