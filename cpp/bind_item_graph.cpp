// The kernels that find each item's nearest items, and a user's best ones.
#include "bindings.hpp"

ADACF_KERNELS_BEGIN
#include "content_neighbours.hpp"
#include "item_neighbours.hpp"
#include "transitions.hpp"
ADACF_KERNELS_END

namespace adacf {
namespace {

// The rows of `targets` as CSR: the items, their weights, the shared users, and the offsets. The
// first three have room to spare at the end.
py::tuple neighbours(const Csr<float>& by_user, const Csr<float>& by_item, const Floats& keys,
                     const Floats& scales, const IndexArray& targets, Index most, int threads) {
  require(most >= 0, "the number of neighbours must not be negative");
  const Indices rows = checked_indices(span(targets), by_item.rows);
  const Index room = most * Index(rows.size());
  IndexArray items(room);
  Floats weights(room), shared(room);
  Array<Index> offsets(rows.size() + 1);
  const NeighbourTable out{most, items.mutable_data(), weights.mutable_data(),
                           shared.mutable_data(), offsets.mutable_data()};
  unlocked(item_neighbours, by_user, by_item, span(keys), span(scales), rows, out, threads);
  return py::make_tuple(items, weights, shared, offsets);
}

py::tuple transitions(const Csr<float>& events, Index most, int threads) {
  require(most >= 0, "the number of transitions must not be negative");
  IndexArray items({events.cols, most}), lengths(events.cols);
  Floats counts({events.cols, most * transition_kinds}), totals({events.cols, transition_kinds});
  const TransitionTable out{writable(items), writable(counts), writable(totals),
                            lengths.mutable_data()};
  unlocked(count_transitions, events, out, threads);
  return py::make_tuple(items, counts, totals, lengths);
}

py::tuple similar(const Csr<float>& rows, const Csr<float>& postings, Index first, Index most,
                  int threads) {
  require(most >= 0 && first >= 0 && first <= rows.rows,
          "the first item or the number of neighbours is out of range");
  IndexArray items({rows.rows - first, most});
  Floats cosines({rows.rows - first, most});
  unlocked(content_neighbours, rows, postings, first, writable(items), writable(cosines), threads);
  return py::make_tuple(items, cosines);
}

IndexArray unseen(const Floats& scores, const Csr<float>& seen, const IndexArray& places, Index n,
                  int threads) {
  require(n >= 0, "the length of a list must not be negative");
  IndexArray out({seen.rows, n});
  unlocked(best_unseen, dense(scores), seen, span(places), writable(out), threads);
  return out;
}

}  // namespace

void bind_item_graph(py::module_& module) {
  module.def("item_neighbours", neighbours, "by_user"_a, "by_item"_a, "keys"_a, "scales"_a,
             "targets"_a, "most"_a, "threads"_a);
  module.def("transitions", transitions, "events"_a, "most"_a, "threads"_a);
  module.def("content_neighbours", similar, "rows"_a, "postings"_a, "first"_a, "most"_a,
             "threads"_a);
  module.def("best_unseen", unseen, "scores"_a, "seen"_a, "places"_a, "n"_a, "threads"_a);
}

}  // namespace adacf
