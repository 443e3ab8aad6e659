// A candidate's score in a ridge regression of each item on all others, given as item factors.
#pragma once

#include "band_projection.hpp"
#include "feature_group.hpp"

namespace adacf {

class RegressionFeatures : public FeatureGroup {
 public:
  static constexpr const char* name = "regression";

  // Two forms of the score beside the other candidates', and the log of the score itself.
  static Names features(const FeatureLayout&) {
    return {"regression", "regression_log", "regression_level"};
  }

  struct Inputs {
    const Csr<float>& histories;
    Span<const float> weights;  // for each of their entries
    Dense<const float> factors;
    Span<const float> gains;  // by item
    Indices edges;            // the factors are one band

    Inputs(const Tables& tables, const FeatureLayout&, Shape shape)
        : histories(tables.sparse("histories", shape.histories, shape.items)),
          weights(tables.floats("regression_weights", histories.values.size())),
          factors(tables.dense("regression_factors", shape.items, any_size)),
          gains(tables.floats("regression_gains", shape.items)),
          edges{0, std::int32_t(factors.cols)} {}
  };

  RegressionFeatures(const Inputs& in, Index) : in_(in), projection_(in.factors, in.edges, 1) {}

  void prepare(Index history) {
    const Index begin = in_.histories.offsets[history], end = in_.histories.offsets[history + 1];
    projection_.project({in_.histories.indices.data() + begin, end - begin},
                        in_.weights.data + begin);
  }

  void add_features(const Candidates& candidates, Columns columns) {
    projection_.score(candidates.items, in_.gains, columns[0], columns.stride);
    float squares = 0;
    for (Index slot = 0; slot < candidates.size(); ++slot)
      squares += columns[0][slot] * columns[0][slot];
    const float scale = 1 / (std::sqrt(squares / std::max<Index>(candidates.size(), 1)) + 1e-9f);
    for (Index slot = 0; slot < candidates.size(); ++slot) {
      const float score = columns[0][slot], x = score * scale;
      columns[0][slot] = x / std::sqrt(std::sqrt(1 + x * x));
      columns[1][slot] = quick_log1p(5 * std::max(x, 0.0f));
      columns[2][slot] = quick_log1p(100 * std::max(score, 0.0f));
    }
  }

 private:
  const Inputs& in_;
  BandProjection<32> projection_;
};

}  // namespace adacf
