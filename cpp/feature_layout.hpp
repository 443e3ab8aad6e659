// The re-ranker's features, each declared once: a line here, or in a feature group's kernel, gives
// it a name and a column. The order is that of the weights in a model file.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "matrices.hpp"

namespace adacf {

using Names = std::vector<std::string>;

// Each prefix before the first stem, then each before the second, and so on.
inline Names prefixed(const Names& stems, const Names& prefixes) {
  Names names;
  for (const auto& stem : stems)
    for (const auto& prefix : prefixes) names.push_back(prefix + stem);
  return names;
}

struct FeatureLayout {
  // What the caller supplies, by the names of its columns.
  const Names weightings;  // of a history's entries
  const Index bands;
  const Names item_features, user_features, trends;
  // The feature groups in use, each with the columns of any table of its own.
  const std::map<std::string, Names> groups;

  Names names = {};
  std::map<std::string, Index> first_of_group = {};  // their columns come after those below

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

  // Columns of the caller's that a feature is made from.
  const Index item_log_count = find(item_features, "log_count");
  const Index user_log_count = find(user_features, "mean_log_count");

  Index size() const { return names.size(); }
  bool uses(const char* group) const { return groups.count(group) > 0; }
  Index knn(Index weighting) const { return first_knn + 2 * weighting; }
  Index knn_root(Index weighting) const { return knn(weighting) + 1; }
  Index band(Index number, Index weighting) const {
    return first_band + number * Index(weightings.size()) + weighting;
  }

  void add_group(const char* group, const Names& features) {
    first_of_group[group] = add_each(features, {""});
  }

 private:
  Index add(const std::string& name) {
    names.push_back(name);
    return size() - 1;
  }

  Index add_each(const Names& stems, const Names& prefixes) {
    const Index first = size();
    for (const auto& name : prefixed(stems, prefixes)) add(name);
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
