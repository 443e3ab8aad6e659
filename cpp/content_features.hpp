// Candidates and features from the items' descriptions, which new items have too.
#pragma once

#include "band_projection.hpp"
#include "feature_group.hpp"

namespace adacf {

class ContentFeatures : public FeatureGroup {
  using Lanes = Simd<float, most_weightings * sizeof(float)>;
  static constexpr Index lanes = most_weightings, most_terms = 128, seeds = 96, share = 1;

  struct Weighted {  // an item of the history, or one of its best neighbours
    Index item;
    float weights[lanes];
  };

 public:
  static constexpr const char* name = "content";

  // For each set of weighted items: the mean cosine with them; and their share of what is like the
  // candidate, by its terms, by the cubed cosine, and by the sixth power.
  static Names features(const FeatureLayout& layout) {
    Names sets = layout.weightings;
    sets.push_back("neighbours");
    if (has_last_basket(layout)) sets.push_back("last");
    Names names = prefixed(sets, {"mean_", "terms_", "cube_", "sixth_"});
    names.insert(names.end(), {"nearest", "bilinear"});
    for (const auto& of_item : layout.groups.at(name)) names.push_back(of_item);
    return prefixed(names, {"content_"});
  }

  struct Inputs {
    const Csr<float>& histories;
    Dense<const float> weightings;
    const Csr<float>* events;     // null where order does not matter
    const Csr<float>& rows;       // by item: a unit vector over the terms
    const Csr<float>& cubes;      // items by items: the cubed cosines of near ones
    const Csr<float>& postings;   // by term: some of the new items that have it
    Dense<const float> features;  // by item
    Span<const float> gains;      // by item: 0 for a known one, and for a new one its likely appeal
    // These turn a sum over the known items into a weighted mean.
    Span<const float> term_scales;
    Dense<const float> item_scales;  // for the cubes, and for their squares
    // The bilinear model: each term's row and column in it, or -1; and its matrix.
    Span<const std::int32_t> term_places;
    Dense<const float> affinities;

    Inputs(const Tables& tables, const FeatureLayout& layout, Shape shape)
        : histories(tables.sparse("histories", shape.histories, shape.items)),
          weightings(tables.dense("weightings", histories.values.size(), layout.weightings.size())),
          events(has_last_basket(layout) ? &Events(tables, shape).matrix : nullptr),
          rows(tables.sparse("content_rows", shape.items, any_size)),
          cubes(tables.sparse("content_cubes", shape.items, shape.items)),
          postings(tables.sparse("content_postings", rows.cols, shape.items)),
          features(tables.dense("content_features", shape.items, layout.groups.at(name).size())),
          gains(tables.floats("content_gains", shape.items)),
          term_scales(tables.floats("term_scales", rows.cols)),
          item_scales(tables.dense("content_scales", shape.items, 2)),
          term_places(tables.integers("term_places", rows.cols)),
          affinities(tables.dense("affinities", any_size, any_size)) {
      require(affinities.rows == affinities.cols, "the affinities must be square");
      require(weightings.cols >= 2 && weightings.cols + 2 <= lanes,
              "there are too few weightings, or too many");
    }
  };

  ContentFeatures(const Inputs& in, Index most)
      : in_(in),
        own_(in.weightings.cols),
        profile_(in.rows.cols * lanes),
        is_used_(in.rows.cols),
        scores_(in.rows.rows),
        best_(most / 2),
        best_terms_(most_terms) {}

  bool is_new(Index item) const { return in_.gains[item] > 0; }

  void prepare(Index history) { history_ = history; }

  void offer(const Candidates& candidates, Offers& offers) {
    gather_sources(offers.neighbours);
    make_profile();
    for (const Weighted& source : sources_) {
      const float weight = mixed(source.weights);
      each_entry(in_.cubes, source.item, [&](std::int32_t other, float cube) {
        scores_.add(other, weight * cube * in_.item_scales[other][0]);
      });
    }
    best_terms_.clear();
    for (const auto term : terms_)
      best_terms_.offer(mixed(&profile_[term * lanes]) * in_.term_scales[term], term);
    const auto terms = best_terms_.sorted();
    for (Index n = 0; n < terms.size; ++n)
      each_entry(in_.postings, terms[n].index, [&](std::int32_t item, float value) {
        scores_.add(item, 0.5f * terms[n].score * value);
      });
    best_.clear();
    scores_.drain([&](std::int32_t item, float score) {
      if (!candidates.is_free(item)) return;
      is_new(item) ? offers.new_items.offer(score * in_.gains[item], item)
                   : best_.offer(score, item);
    });
    offers.sources.push_back({best_.sorted(), share});
  }

  void add_features(const Candidates& candidates, Columns columns) {
    const Indices &items = candidates.items, &slots = candidates.slots;
    const Index size = items.size(), used = own_ + 1 + (in_.events != nullptr);
    const Index nearest = 4 * used, bilinear_column = nearest + 1, first_of_item = nearest + 2;
    // By candidate: the sum of the cubes, that of their squares, and the largest.
    constexpr Index width = 3 * lanes;
    sums_.assign(size * width, 0.0f);
    for (const Weighted& source : sources_) {
      const auto weights = Lanes::load(source.weights);
      const float is_own = source.weights[0] > 0;
      each_entry(in_.cubes, source.item, [&](std::int32_t other, float cube) {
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
      each_entry(in_.rows, items[slot], [&](std::int32_t term, float value) {
        const auto product = value * Lanes::load(&profile_[term * lanes]);
        means += product, shares += product * in_.term_scales[term];
        bilinear += value * preferences_[place_of(term)];
      });
      columns[bilinear_column][slot] = signed_log(1000 * bilinear);
      const float *sums = &sums_[slot * width], *scales = in_.item_scales[items[slot]];
      for (Index lane = 0; lane < used; ++lane) {
        const float forms[] = {20 * means[lane], 1000 * shares[lane], 1000 * scales[0] * sums[lane],
                               1000 * scales[1] * sums[lanes + lane]};
        for (Index n = 0; n < 4; ++n) columns[4 * lane + n][slot] = signed_log(forms[n]);
      }
      columns[nearest][slot] = std::sqrt(sums[2 * lanes]);
      for (Index n = 0; n < in_.features.cols; ++n)
        columns[first_of_item + n][slot] = in_.features[items[slot]][n];
    }
  }

 private:
  static bool has_last_basket(const FeatureLayout& layout) { return layout.uses("transitions"); }

  // The lanes are the history's weightings, then its neighbours, and then its last basket.
  void gather_sources(Span<Scored> neighbours) {
    sources_.clear();
    const auto& offsets = in_.histories.offsets;
    for (Index at = offsets[history_]; at < offsets[history_ + 1]; ++at) {
      sources_.push_back({in_.histories.indices[at], {}});
      std::copy_n(in_.weightings[at], own_, sources_.back().weights);
    }
    for (Index n = 0; n < std::min(neighbours.size, seeds); ++n)
      add_in_lane(neighbours[n].index, own_, neighbours[n].score);
    if (const Csr<float>* events = in_.events)
      for (Index at = events->offsets[history_];
           at < events->offsets[history_ + 1] && events->values[at] == 0; ++at)
        add_in_lane(events->indices[at], own_ + 1, 1);
  }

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

  // In each lane, the weighted mean of the sources' vectors.
  void make_profile() {
    for (const auto term : terms_)
      is_used_[term] = false, Lanes::store(&profile_[term * lanes], Lanes::Vector{});
    terms_.clear();
    float totals[lanes] = {};
    for (const Weighted& source : sources_)
      for (Index lane = 0; lane < lanes; ++lane) totals[lane] += std::abs(source.weights[lane]);
    for (Weighted& source : sources_) {
      for (Index lane = 0; lane < lanes; ++lane) source.weights[lane] /= totals[lane] + 1e-20f;
      const auto weights = Lanes::load(source.weights);
      each_entry(in_.rows, source.item, [&](std::int32_t term, float value) {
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

  const Inputs& in_;
  const Index own_;  // the number of the history's weightings
  std::vector<Weighted> sources_;
  std::vector<float> profile_;  // by term, and within that by lane
  std::vector<float> preferences_;
  std::vector<char> is_used_;
  std::vector<float> sums_;  // by candidate, and within that by lane
  Indices terms_;
  Tally scores_;
  Best best_, best_terms_;
  Index history_ = 0;
};

}  // namespace adacf
