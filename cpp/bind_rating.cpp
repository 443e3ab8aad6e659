// Sparse matrices, and the kernels of the models that predict ratings.
#include "bindings.hpp"

ADACF_KERNELS_BEGIN
#include "gibbs.hpp"
#include "pair_dots.hpp"
#include "predict_printed.hpp"
#include "predict_released.hpp"
#include "sgd.hpp"
ADACF_KERNELS_END

namespace adacf {
namespace {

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

template <class T>
void bind_precision(py::module_& module, const std::string& bits) {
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

Floats sums_of_pairs(const Csr<float>& values, const Csr<float>& weights, const IndexArray& rows,
                     const IndexArray& cols) {
  const Pairs pairs(span(rows), span(cols), values.rows, weights.rows);
  Floats out({pairs.size(), Index{2}});
  unlocked(shared_sums, values, weights, pairs, writable(out));
  return out;
}

}  // namespace

void bind_rating(py::module_& module) {
  module.attr("GIBBS_WIDTH") = gibbs_width;
  bind_precision<float>(module, "32");
  bind_precision<double>(module, "64");
  module.def("gibbs_rows", gibbs, "ratings"_a, "factors"_a.noconvert(), "mean_sums"_a.noconvert(),
             "partners"_a, "weights"_a, "partner_weights"_a, "features"_a, "coefficients"_a,
             "precisions"_a, "local_precision"_a, "fixed"_a, "quantiles"_a, "seed"_a, "overshoot"_a,
             "threads"_a);
  module.def("shared_sums", sums_of_pairs, "values"_a, "weights"_a, "rows"_a, "cols"_a);
}

}  // namespace adacf
