// Training RankingCF's re-ranker.
#include "bindings.hpp"

ADACF_KERNELS_BEGIN
#include "reranker_gradient.hpp"
ADACF_KERNELS_END

namespace adacf {
namespace {

py::tuple gradient(const Array<Half>& features, const Array<bool>& hits, const Floats& log_weights,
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

Array<Half> halves(const Floats& table, const IndexArray& rows) {
  const Indices chosen = checked_indices(span(rows), dense(table).rows);
  Array<Half> out({Index(chosen.size()), dense(table).cols});
  unlocked(halve_rows, dense(table), chosen, writable(out));
  return out;
}

}  // namespace

void bind_ranker_training(py::module_& module) {
  module.def("reranker_gradient", gradient);
  module.def("halve_rows", halves);
}

}  // namespace adacf
