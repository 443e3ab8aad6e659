// RankingCF's candidates, with their features or their scores.
#include "bindings.hpp"
#include "tables.hpp"

ADACF_KERNELS_BEGIN
#include "reranker.hpp"
ADACF_KERNELS_END

namespace adacf {
namespace {

// Views of the arrays and sparse matrices in a dict. `held` keeps each alive, or its converted
// copy.
Tables tables_of(const py::dict& given, std::vector<py::object>& held) {
  Tables tables;
  for (const auto& [key, value] : given) {
    const std::string name = py::str(key);
    held.push_back(py::reinterpret_borrow<py::object>(value));
    if (py::isinstance<Csr<float>>(value)) {
      tables.add(name, value.cast<const Csr<float>*>());
    } else if (py::isinstance<py::array_t<std::int32_t>>(value)) {
      const auto indices = value.cast<IndexArray>();
      held.push_back(indices);
      tables.add(name, span(indices));
    } else {
      const auto floats = value.cast<Floats>();
      held.push_back(floats);
      floats.ndim() == 1 ? tables.add(name, span(floats)) : tables.add(name, dense(floats));
    }
  }
  return tables;
}

// The candidates with their features; or, given a network's four arrays, sorted with their scores.
py::tuple candidates(const FeatureLayout& layout, const py::dict& tables,
                     const std::vector<Floats>& network, Index known_items, Index new_items,
                     int threads) {
  require(known_items > 0 && new_items >= 0 && (network.empty() || network.size() == 4),
          "there must be a candidate, and a network four arrays");
  std::vector<py::object> held;
  const CandidateInputs in(layout, tables_of(tables, held), known_items, new_items);
  const Index users = in.histories.rows, length = known_items + new_items;
  std::optional<Network> reranker;
  if (!network.empty())
    reranker = Network{span(network[0]), dense(network[1]), span(network[2]), span(network[3])};
  IndexArray items({users, length});
  Floats values({users, reranker ? length : length * layout.size()});
  unlocked(rank_candidates, in, reranker, writable(items), writable(values), threads);
  return py::make_tuple(items, values);
}

FeatureLayout feature_layout(Names weightings, Index bands, Names of_items, Names of_users,
                             Names trends, std::map<std::string, Names> groups) {
  FeatureLayout layout{weightings, bands, of_items, of_users, trends, groups};
  FeatureGroups::add_columns(layout);
  return layout;
}

}  // namespace

void bind_ranker(py::module_& module) {
  module.attr("CORE_BANDS") = core_bands;
  py::class_<FeatureLayout>(module, "FeatureLayout", py::is_final(), sealed)
      .def_readonly("names", &FeatureLayout::names);
  module.def("feature_layout", feature_layout, "weightings"_a, "bands"_a, "of_items"_a,
             "of_users"_a, "trends"_a, "groups"_a);
  module.def("candidates", candidates, "layout"_a, "tables"_a, "network"_a, "known_items"_a,
             "new_items"_a, "threads"_a);
}

}  // namespace adacf
