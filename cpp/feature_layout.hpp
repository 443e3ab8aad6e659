// The re-ranker's features, each declared once: a line here gives it a name and a column.
// The order is that of the weights in a model file.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "matrices.hpp"

namespace adacf {

constexpr Index transition_kinds = 4, order_weightings = 5;

struct FeatureLayout {
  using Names = std::vector<std::string>;

  // What the caller supplies, by the names of its columns.
  const Names weightings;  // of a history's entries
  const Index bands;
  const Names item_features, user_features, trends;
  const bool ordered = false, repeats = false;
  const Names content_features = {};  // of the items; none without their descriptions

  Names names = {};

  // From the neighbour matrix P, under the first weighting.
  const Index knn_square = add("knn_square"), knn_max = add("knn_max");
  // The same from the number of users in common, less one: a single user may be chance.
  const Index cosine = add("cosine"), cosine_square = add("cosine_square");
  const Index shared_root = add("shared_root");
  const Index two_steps = add("two_steps");
  const Index first_knn = add_each(weightings, {"knn_", "knn_root_"});
  const Index first_band = add_bands();
  const Index log_position = add("log_position"), log_gfcf = add("log_gfcf");
  const Index log_knn_scale = add("log_knn_scale"), popularity_gap = add("popularity_gap");
  const Index first_of_item = add_each(item_features, {"item_"});
  const Index first_of_user = add_each(user_features, {"user_"});
  const Index first_trend = add_each(trends, {"trend_"});
  // From the order of a history. Each weighting of it has each kind of transition count, both as
  // the mean of its logarithm and as a probability.
  const Index first_transition = add_transitions();
  const Index two_after = add_if(ordered, "order_two_after");
  const Index two_before = add_if(ordered, "order_two_before");
  const Index first_context = add_each(
      ordered ? Names{"after", "before"} : Names{},
      {"order_context_next_", "order_context_near_", "order_sharp_next_", "order_sharp_near_"});
  // Of a candidate that is in the history.
  const Index seen = add_if(repeats, "seen"), seen_baskets = add_if(repeats, "seen_baskets");
  const Index seen_share = add_if(repeats, "seen_share");
  const Index seen_lately = add_if(repeats, "seen_lately");
  const Index seen_recently = add_if(repeats, "seen_recently");
  const Index seen_share_since = add_if(repeats, "seen_share_since");
  const Index seen_age = add_if(repeats, "seen_age");
  const Index seen_elapsed = add_if(repeats, "seen_elapsed");
  const Index seen_interval = add_if(repeats, "seen_interval");
  const Index seen_strength = add_if(repeats, "seen_strength");
  // From the descriptions, for some weighted items: the mean cosine with them; and their share of
  // what is like the candidate, by its terms, by the cubed cosine, and by the sixth power.
  const Index first_content = add_each(
      content_sources(), {"content_mean_", "content_terms_", "content_cube_", "content_sixth_"});
  const Index content_nearest = add_if(has_content(), "content_nearest");
  const Index content_bilinear = add_if(has_content(), "content_bilinear");
  const Index first_of_content = add_each(content_features, {"content_"});

  // Columns of the caller's that a feature is made from.
  const Index item_log_count = find(item_features, "log_count");
  const Index user_log_count = find(user_features, "mean_log_count");

  Index size() const { return names.size(); }
  bool has_content() const { return !content_features.empty(); }
  Index knn(Index weighting) const { return first_knn + 2 * weighting; }
  Index knn_root(Index weighting) const { return knn(weighting) + 1; }
  Index band(Index number, Index weighting) const {
    return first_band + number * Index(weightings.size()) + weighting;
  }

 private:
  Index add(const std::string& name) {
    names.push_back(name);
    return size() - 1;
  }

  Index add_if(bool is_wanted, const std::string& name) { return is_wanted ? add(name) : -1; }

  Names content_sources() const {
    if (!has_content()) return {};
    Names sources = weightings;
    sources.push_back("neighbours");
    if (ordered) sources.push_back("last");
    return sources;
  }

  Index add_transitions() {
    const Index first = size();
    for (const std::string weighting : {"last", "last_but_one", "fast", "slow", "timed"})
      for (const std::string form : {"log_", "share_"})
        for (const std::string kind : {"next", "previous", "after", "before"})
          add_if(ordered, "order_" + form + kind + "_" + weighting);
    return first;
  }

  Index add_each(const Names& stems, const Names& prefixes) {
    const Index first = size();
    for (const auto& stem : stems)
      for (const auto& prefix : prefixes) add(prefix + stem);
    return first;
  }

  Index add_bands() {
    require(bands >= 0 && bands < 64 && !weightings.empty(),
            "there must be a weighting, and under 64 bands");
    const Index first = size();
    for (Index number = 0; number < bands; ++number)
      add_each(weightings, {"band_" + std::to_string(number) + "_"});
    return first;
  }

  static Index find(const Names& among, const char* name) {
    const auto found = std::find(among.begin(), among.end(), name);
    require(found != among.end(), "the items' log count and the users' mean of it are needed");
    return found - among.begin();
  }
};

}  // namespace adacf
