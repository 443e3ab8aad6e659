// NumPy arrays in and out. The kernels check sizes and indices, and run without the GIL.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "kernels.hpp"

namespace py = pybind11;
using namespace adacf;
using namespace pybind11::literals;

namespace {

// Without forcecast, an argument is converted only where no value can change.
template <class T>
using Array = py::array_t<T, py::array::c_style>;
using IndexArray = Array<std::int32_t>;

template <class T>
const T* checked_data(const Array<T>& array, int dimensions) {
  require(array.ndim() == dimensions, "an array has the wrong number of dimensions");
  require(array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_, "an array is not aligned");
  return array.data();
}

template <class T>
Span<const T> span(const Array<T>& array) {
  return {checked_data(array, 1), array.size()};
}

template <class T>
Dense<const T> dense(const Array<T>& array) {
  return {checked_data(array, 2), array.shape(0), array.shape(1)};
}

template <class T>
Dense<T> writable(Array<T>& array) {
  const auto view = dense(array);
  return {array.mutable_data(), view.rows, view.cols};
}

template <class Kernel, class... Arguments>
void unlocked(Kernel kernel, const Arguments&... arguments) {
  const py::gil_scoped_release release;
  kernel(arguments...);
}

template <class T>
Panels<const T> panels(const Array<T>& array) {
  const T* data = checked_data(array, 3);
  require(array.shape(2) == panel_width, "a panel must have PANEL_WIDTH columns");
  return {data, array.shape(0), array.shape(1)};
}

template <class T, class Given>
Operand<T> operand(const Array<Index>& offsets, const IndexArray& indices,
                   const Array<Given>& values, Index cols, double scale, bool transposed) {
  const auto parts =
      std::tuple(span(offsets), span(indices), span(values), cols, scale, transposed);
  const py::gil_scoped_release release;
  return std::make_from_tuple<Operand<T>>(parts);
}

template <class T, class Kernel>
auto product(Kernel kernel, Index Operand<T>::* out_rows) {
  return [=](const Operand<T>& a, const Array<T>& block, int threads) {
    const auto x = dense(block);
    Array<T> out({a.*out_rows, x.cols});
    unlocked(kernel, a, x, writable(out), threads);
    return out;
  };
}

template <class T, class Kernel>
auto predictor(Kernel kernel) {
  return [=](const Csr<T>& ratings, const Array<T>& unit, const IndexArray& rows,
             const IndexArray& cols, T vanishing, int threads) {
    const Pairs pairs(span(rows), span(cols), ratings.rows, ratings.cols);
    Array<T> out(pairs.size());
    unlocked(kernel, ratings, dense(unit), pairs, vanishing, out.mutable_data(), threads);
    return out;
  };
}

// Only our functions make instances: __new__ alone would give one with nothing in it.
const py::custom_type_setup sealed([](PyHeapTypeObject* heap) {
  heap->ht_type.tp_flags |= Py_TPFLAGS_DISALLOW_INSTANTIATION;
});

template <class T>
void bind_precision(py::module_& module, const std::string& bits) {
  py::class_<Operand<T>>(module, ("Operand" + bits).c_str(), py::is_final(), sealed)
      .def_readonly("energy", &Operand<T>::energy)
      .def("multiply", product<T>(multiply<T>, &Operand<T>::rows), "block"_a, "threads"_a)
      .def("multiply_transposed", product<T>(multiply_transposed<T, false>, &Operand<T>::cols),
           "block"_a, "threads"_a)
      .def("multiply_gram", product<T>(multiply_transposed<T, true>, &Operand<T>::cols), "block"_a,
           "threads"_a);
  module.def(("operand" + bits).c_str(), operand<T, float>);
  module.def(("operand" + bits).c_str(), operand<T, double>);

  module.def(
      "panel_inner",
      [](const Array<T>& a, const Array<T>& b, int threads) {
        Array<double> out({panels(a).count * panel_width, panels(b).count * panel_width});
        unlocked(panel_inner<T>, panels(a), panels(b), writable(out), threads);
        return out;
      },
      "a"_a.noconvert(), "b"_a.noconvert(), "threads"_a);

  module.def(
      "panel_product",
      [](const Array<T>& a, const Array<T>& small, Array<T> out, int threads) {
        const Panels<T> target{out.mutable_data(), panels(out).count, panels(out).rows};
        unlocked(panel_product<T>, panels(a), dense(small), target, threads);
      },
      "a"_a.noconvert(), "small"_a, "out"_a.noconvert(), "threads"_a);

  py::class_<Csr<T>>(module, ("Csr" + bits).c_str(), py::is_final(), sealed)
      .def("predict_printed", predictor<T>(predict_printed<T>), "unit"_a, "rows"_a, "cols"_a,
           "vanishing"_a, "threads"_a)
      .def("predict_released", predictor<T>(predict_released<T>), "unit"_a, "rows"_a, "cols"_a,
           "vanishing"_a, "threads"_a);

  module.def(("csr" + bits).c_str(),
             [](const Array<Index>& offsets, const IndexArray& indices, const Array<T>& values,
                Index cols) { return Csr<T>(span(offsets), span(indices), span(values), cols); },
             "offsets"_a, "indices"_a, "values"_a, "cols"_a);

  module.def(
      "pair_dots",
      [](const Array<T>& left, const Array<T>& right, const IndexArray& rows,
         const IndexArray& cols, int threads) {
        const Pairs pairs(span(rows), span(cols), dense(left).rows, dense(right).rows);
        Array<T> out(pairs.size());
        unlocked(pair_dots<T>, dense(left), dense(right), pairs, out.mutable_data(), threads);
        return out;
      },
      "left"_a, "right"_a, "rows"_a, "cols"_a, "threads"_a);

  module.def(
      "sgd_epoch",
      [](Array<T> left, Array<T> right, const IndexArray& rows, const IndexArray& cols,
         const Array<T>& ratings, T learning_rate, T regularization, int threads) {
        const Pairs pairs(span(rows), span(cols), dense(left).rows, dense(right).rows);
        unlocked(sgd_epoch<T>, writable(left), writable(right), pairs, span(ratings), learning_rate,
                 regularization, threads);
      },
      "left"_a.noconvert(), "right"_a.noconvert(), "rows"_a, "cols"_a, "ratings"_a,
      "learning_rate"_a, "regularization"_a, "threads"_a);
}

using Floats = Array<float>;

py::tuple gibbs(const Csr<float>& ratings, Floats factors, Floats mean_sums, const Floats& partners,
                const Floats& weights, const Floats& partner_weights, const Floats& features,
                const Floats& coefficients, const Floats& precisions, const Floats& local_precision,
                Index fixed, const Floats& quantiles, std::uint64_t seed, float overshoot,
                int threads) {
  const GibbsArguments in{writable(factors),
                          writable(mean_sums),
                          dense(partners),
                          span(weights),
                          span(partner_weights),
                          dense(features),
                          dense(coefficients),
                          span(precisions),
                          span(local_precision),
                          fixed,
                          span(quantiles),
                          seed,
                          overshoot};
  Floats errors(ratings.rows), deviations(ratings.rows);
  Array<double> moments({in.features.cols + 1, in.factors.cols});
  unlocked(
      gibbs_rows, ratings, in,
      GibbsStatistics{errors.mutable_data(), deviations.mutable_data(), moments.mutable_data()},
      threads);
  return py::make_tuple(errors, deviations, moments);
}

py::tuple neighbours(const Csr<float>& by_user, const Csr<float>& by_item, const Floats& keys,
                     Index most, int threads) {
  require(most >= 0, "the number of neighbours must not be negative");
  IndexArray items({by_item.rows, most}), lengths(by_item.rows);
  Floats weights({by_item.rows, most}), shared({by_item.rows, most});
  const NeighbourTable out{writable(items), writable(weights), writable(shared),
                           lengths.mutable_data()};
  unlocked(item_neighbours, by_user, by_item, span(keys), out, threads);
  return py::make_tuple(items, weights, shared, lengths);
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

Floats sums_of_pairs(const Csr<float>& values, const Csr<float>& weights, const IndexArray& rows,
                     const IndexArray& cols) {
  const Pairs pairs(span(rows), span(cols), values.rows, weights.rows);
  Floats out({pairs.size(), Index{2}});
  unlocked(shared_sums, values, weights, pairs, writable(out));
  return out;
}

IndexArray unseen(const Floats& scores, const Csr<float>& seen, const IndexArray& places, Index n,
                  int threads) {
  require(n >= 0, "the length of a list must not be negative");
  IndexArray out({seen.rows, n});
  unlocked(best_unseen, dense(scores), seen, span(places), writable(out), threads);
  return out;
}

// The candidates with their features; or, given a network's four arrays, sorted with their scores.
py::tuple candidates(const FeatureLayout& layout, const Csr<float>& neighbours,
                     const Floats& shared, const Floats& damping, const Floats& boost,
                     const IndexArray& popular, const Floats& vectors, const IndexArray& edges,
                     Index core_bands, const Floats& item_features, const Floats& trends,
                     const Csr<float>* transitions, const Floats& transition_counts,
                     const Floats& transition_scales, const Csr<float>* corpus,
                     const Csr<float>* occurrences, const Csr<float>* content_rows,
                     const Csr<float>* cubes, const Csr<float>* postings,
                     const Floats& content_features, const Floats& gains, Index new_items,
                     const Csr<float>& histories, const Floats& weightings,
                     const Floats& user_features, const IndexArray& time_bins,
                     const Csr<float>* events, const Floats& elapsed, const Floats& strengths,
                     const std::vector<Floats>& network, Index length, int threads) {
  const Content content{content_rows, cubes, postings, dense(content_features), span(gains)};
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

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.attr("GIBBS_WIDTH") = gibbs_width;
  module.attr("PANEL_WIDTH") = panel_width;
  module.def("simd_paths", simd_paths);
  module.def("simd", [] { return simd_paths()[active_path]; });
  module.def("set_simd", set_simd, "name"_a);
  bind_precision<float>(module, "32");
  bind_precision<double>(module, "64");
  module.def("gibbs_rows", gibbs, "ratings"_a, "factors"_a.noconvert(), "mean_sums"_a.noconvert(),
             "partners"_a, "weights"_a, "partner_weights"_a, "features"_a, "coefficients"_a,
             "precisions"_a, "local_precision"_a, "fixed"_a, "quantiles"_a, "seed"_a, "overshoot"_a,
             "threads"_a);
  using Names = FeatureLayout::Names;
  py::class_<FeatureLayout>(module, "FeatureLayout", py::is_final(), sealed)
      .def_readonly("names", &FeatureLayout::names);
  module.def("feature_layout", [](Names weightings, Index bands, Names of_items, Names of_users,
                                  Names trends, bool ordered, bool repeats, Names of_content) {
    return FeatureLayout{weightings, bands,   of_items, of_users,
                         trends,     ordered, repeats,  of_content};
  });
  module.def("item_neighbours", neighbours, "by_user"_a, "by_item"_a, "keys"_a, "most"_a,
             "threads"_a);
  module.def("transitions", transitions, "events"_a, "most"_a, "threads"_a);
  module.def("content_neighbours", similar, "rows"_a, "postings"_a, "first"_a, "most"_a,
             "threads"_a);
  module.def("shared_sums", sums_of_pairs, "values"_a, "weights"_a, "rows"_a, "cols"_a);
  module.def("best_unseen", unseen, "scores"_a, "seen"_a, "places"_a, "n"_a, "threads"_a);
  module.def("candidates", candidates);
}
