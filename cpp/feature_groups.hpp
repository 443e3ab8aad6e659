// The list of the feature groups' kernels.
#pragma once

#include <optional>
#include <tuple>

#include "content_features.hpp"
#include "context_knn.hpp"
#include "regression_features.hpp"
#include "repeat_features.hpp"
#include "transition_features.hpp"

namespace adacf {

// Those of the groups that a layout uses. The list is fixed at compile time, so all calls inline.
template <class... Groups>
class GroupList {
 public:
  static void add_columns(FeatureLayout& layout) {
    ((layout.uses(Groups::name) ? layout.add_group(Groups::name, Groups::features(layout))
                                : void()),
     ...);
    require(layout.first_of_group.size() == layout.groups.size(), "a feature group is unknown");
  }

  template <class Group>
  struct Prepared {
    typename Group::Inputs inputs;
    Index first_column;
  };
  using Inputs = std::tuple<std::optional<Prepared<Groups>>...>;

  static Inputs inputs(const Tables& tables, const FeatureLayout& layout, Shape shape) {
    return {prepared<Groups>(tables, layout, shape)...};
  }

  GroupList(const Inputs& inputs, Index most) : inputs_(inputs) { (start<Groups>(most), ...); }

  // Calls body(group, its first column) for each that is in use.
  template <class Body>
  void each(const Body& body) {
    (visit<Groups>(body), ...);
  }

 private:
  template <class Group>
  static std::optional<Prepared<Group>> prepared(const Tables& tables, const FeatureLayout& layout,
                                                 Shape shape) {
    if (!layout.uses(Group::name)) return std::nullopt;
    return Prepared<Group>{{tables, layout, shape}, layout.first_of_group.at(Group::name)};
  }

  template <class Group>
  void start(Index most) {
    if (const auto& found = std::get<std::optional<Prepared<Group>>>(inputs_))
      std::get<std::optional<Group>>(groups_).emplace(found->inputs, most);
  }

  template <class Group, class Body>
  void visit(const Body& body) {
    if (auto& group = std::get<std::optional<Group>>(groups_))
      body(*group, std::get<std::optional<Prepared<Group>>>(inputs_)->first_column);
  }

  const Inputs& inputs_;
  std::tuple<std::optional<Groups>...> groups_;
};

// In the order of their columns, which is that of the weights in a model file.
using FeatureGroups =
    GroupList<TransitionFeatures, ContextKnn, RepeatFeatures, ContentFeatures, RegressionFeatures>;

}  // namespace adacf
