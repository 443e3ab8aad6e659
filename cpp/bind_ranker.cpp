// RankingCF's candidates, and its re-ranker.
#include "bindings.hpp"

namespace adacf {
namespace {

// The candidates with their features; or, given a network's four arrays, sorted with their scores.
py::tuple candidates(
    const FeatureLayout& layout, const Csr<float>& neighbours, const Floats& shared,
    const Floats& damping, const Floats& boost, const IndexArray& popular, const Floats& vectors,
    const IndexArray& edges, Index core_bands, const Floats& item_features, const Floats& trends,
    const Csr<float>* transitions, const Floats& transition_counts, const Floats& transition_scales,
    const Csr<float>* corpus, const Csr<float>* occurrences, const Csr<float>* content_rows,
    const Csr<float>* cubes, const Csr<float>* postings, const Floats& content_features,
    const Floats& gains, const Floats& term_scales, const Floats& item_scales,
    const IndexArray& term_places, const Floats& affinities, Index new_items,
    const Csr<float>& histories, const Floats& weightings, const Floats& user_features,
    const IndexArray& time_bins, const Csr<float>* events, const Floats& elapsed,
    const Floats& strengths, const std::vector<Floats>& network, Index length, int threads) {
  const Content content{content_rows,       cubes,
                        postings,           dense(content_features),
                        span(gains),        span(term_scales),
                        dense(item_scales), span(term_places),
                        dense(affinities)};
  const ItemGraph graph{layout,      neighbours,           span(shared),   span(damping),
                        span(boost), span(popular),        dense(vectors), span(edges),
                        core_bands,  dense(item_features), dense(trends),  content,
                        new_items};
  const Sequences sequences{transitions,
                            dense(transition_counts),
                            dense(transition_scales),
                            corpus,
                            occurrences,
                            events,
                            span(elapsed),
                            span(strengths)};
  const Queries queries{histories, dense(weightings), dense(user_features), span(time_bins),
                        sequences};
  check(graph, queries);
  require(new_items >= 0 && length > new_items && (network.empty() || network.size() == 4),
          "there must be a candidate, and a network four arrays");
  IndexArray items({histories.rows, length});
  if (network.empty()) {
    Floats features({histories.rows * length, layout.size()});
    unlocked(candidate_features, graph, queries, writable(items), writable(features), threads);
    return py::make_tuple(items, features);
  }
  const Network reranker{span(network[0]), dense(network[1]), span(network[2]), span(network[3])};
  Floats scores({histories.rows, length});
  unlocked(rerank, graph, queries, reranker, writable(items), writable(scores), threads);
  return py::make_tuple(items, scores);
}

py::tuple gradient(const Floats& features, const Array<bool>& hits, const Floats& log_weights,
                   const IndexArray& batch, const Floats& direct, const Floats& hidden,
                   const Floats& outer) {
  const TrainingLists lists{dense(features), dense(hits), dense(log_weights)};
  const Indices users = checked_indices(span(batch), lists.hits.rows);
  Floats of_direct(span(direct).size), of_hidden({dense(hidden).rows, dense(hidden).cols}),
      of_outer(span(outer).size);
  const Weights<const float> at{span(direct), dense(hidden), span(outer)};
  const Weights<float> out{{of_direct.mutable_data(), direct.size()},
                           writable(of_hidden),
                           {of_outer.mutable_data(), outer.size()}};
  unlocked(reranker_gradient, lists, users, at, out);
  return py::make_tuple(of_direct, of_hidden, of_outer);
}

}  // namespace

void bind_ranker(py::module_& module) {
  using Names = FeatureLayout::Names;
  py::class_<FeatureLayout>(module, "FeatureLayout", py::is_final(), sealed)
      .def_readonly("names", &FeatureLayout::names);
  module.def("feature_layout", [](Names weightings, Index bands, Names of_items, Names of_users,
                                  Names trends, bool ordered, bool repeats, Names of_content) {
    return FeatureLayout{weightings, bands,   of_items, of_users,
                         trends,     ordered, repeats,  of_content};
  });
  module.def("candidates", candidates);
  module.def("reranker_gradient", gradient);
}

}  // namespace adacf
