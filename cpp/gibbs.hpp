// Half a Gibbs sweep of Bayesian matrix factorization: redraws every row's factors, one coordinate
// at a time, given the factors of the columns ("partners"). docs/models.md has the model.
#pragma once

#include <cmath>

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

constexpr int gibbs_width = 32;

struct GibbsArguments {
  Dense<float> factors;         // rows x width, redrawn in place
  Dense<float> mean_sums;       // rows x width, increased by each draw's conditional mean
  Dense<const float> partners;  // columns x width
  Span<const float> weights;    // rating (i, j) has precision weights[i] * partner_weights[j]
  Span<const float> partner_weights;
  Dense<const float> features;        // rows x f
  Dense<const float> coefficients;    // f x width; the prior mean is features coefficients
  Span<const float> precisions;       // of the prior, by coordinate
  Span<const float> local_precision;  // scales the prior's precision, by row
  Index fixed;                        // the coordinate that is not drawn
  Span<const float> quantiles;        // a draw is one of these 2^12 normal quantiles
  std::uint64_t seed;
  float overshoot;  // in [0, 1): how far a draw is mirrored past its conditional mean
};

struct GibbsStatistics {
  float* errors;      // by row: the sum of partner_weights[j] * residual^2
  float* deviations;  // by row: the sum of precisions * (factors - prior mean)^2
  double* moments;    // (f + 1) x width: features^T (t D), then the column sums of t D^2,
                      // where D = factors - prior mean and t = local_precision
};

// It works on 8 lanes on every path: the tile of its transposition.
class RowSampler {
  static constexpr int Width = gibbs_width;
  using S = Simd<float, 32>;
  using Vector = S::Vector;
  static constexpr int vectors = Width / 8;

 public:
  RowSampler(const Csr<float>& ratings, const GibbsArguments& arguments, float* scratch)
      : ratings_(ratings), in_(arguments), scratch_(scratch) {}

  void sample(Index row, const float* root_weights, const GibbsStatistics& out, float* moments) {
    const Index count = ratings_.offsets[row + 1] - ratings_.offsets[row];
    length_ = ceil_div(count, 8) * 8;
    // An odd number of cache lines between coordinates keeps them in different cache sets.
    stride_ = (ceil_div(length_, 16) | 1) * 16;
    float* own = in_.factors[row];
    float squares[Width], prior[Width], noise[Width];
    gather(row, count, root_weights, squares);
    prior_mean(row, prior);
    draw_noise(row, noise);

    // Coordinate c moves by gain[c] * (partner column . residuals) + drift[c] + noise[c].
    float gain[Width], drift[Width];
    const float relaxation = 1 + in_.overshoot, fresh = 1 - in_.overshoot * in_.overshoot;
    const float weight = in_.weights[row], local_precision = in_.local_precision[row];
    for (int c = 0; c < Width; ++c) {
      const float prior_precision = local_precision * in_.precisions[c];
      const float variance = 1 / (prior_precision + weight * squares[c]);
      gain[c] = relaxation * weight * variance;
      drift[c] = relaxation * prior_precision * variance * (prior[c] - own[c]);
      noise[c] *= std::sqrt(fresh * variance);
    }
    gain[in_.fixed] = drift[in_.fixed] = noise[in_.fixed] = 0;
    prior[in_.fixed] = own[in_.fixed];

    float steps[Width], step = 0;
    for (int c = 0; c < Width; ++c) {
      const float slope = shift_then_dot(step, column(c ? c - 1 : 0), column(c));
      steps[c] = step = gain[c] * slope + (drift[c] + noise[c]);
    }
    shift_then_dot(step, column(Width - 1), column(0));
    out.errors[row] = S::dot(residuals(), residuals(), length_);

    Vector deviation[vectors], spread{};
    for (int j = 0; j < vectors; ++j) {
      const Vector old = S::load(own + 8 * j), drawn = old + S::load(steps + 8 * j);
      const Vector mean =
          old + (S::load(steps + 8 * j) - S::load(noise + 8 * j)) * (1 / relaxation);
      S::store(own + 8 * j, drawn);
      add(in_.mean_sums[row] + 8 * j, mean);
      deviation[j] = drawn - S::load(prior + 8 * j);
      spread += S::load(in_.precisions.data + 8 * j) * deviation[j] * deviation[j];
      add(moments + in_.features.cols * Width + 8 * j,
          local_precision * deviation[j] * deviation[j]);
    }
    out.deviations[row] = S::sum(spread);
    const float* features = in_.features[row];
    for (Index f = 0, end = in_.features.cols; f < end; ++f) {
      const float feature = local_precision * features[f];
      for (int j = 0; j < vectors; ++j) add(moments + f * Width + 8 * j, feature * deviation[j]);
    }
  }

 private:
  float* column(int coordinate) const { return scratch_ + coordinate * stride_; }
  float* residuals() const { return column(Width); }
  static void add(float* to, Vector v) { S::store(to, S::load(to) + v); }

  static void transpose(Vector (&v)[8]) {
    Vector a[8], b[8];
    for (int i = 0; i < 8; i += 2) {
      a[i] = shuffle<0, 8, 1, 9, 4, 12, 5, 13>(v[i], v[i + 1]);
      a[i + 1] = shuffle<2, 10, 3, 11, 6, 14, 7, 15>(v[i], v[i + 1]);
    }
    for (int i = 0; i < 4; ++i) {
      const int from = i / 2 * 4 + i % 2;
      b[2 * i] = shuffle<0, 1, 8, 9, 4, 5, 12, 13>(a[from], a[from + 2]);
      b[2 * i + 1] = shuffle<2, 3, 10, 11, 6, 7, 14, 15>(a[from], a[from + 2]);
    }
    for (int i = 0; i < 4; ++i) {
      v[i] = shuffle<0, 1, 2, 3, 8, 9, 10, 11>(b[i], b[i + 4]);
      v[i + 4] = shuffle<4, 5, 6, 7, 12, 13, 14, 15>(b[i], b[i + 4]);
    }
  }

  // Copies the row's partners into one contiguous column a coordinate, and finds the residuals and
  // each column's squared norm. All are scaled by the root of the partner's weight.
  void gather(Index row, Index count, const float* root_weights, float* squares) {
    const std::int32_t* indices = ratings_.indices.data() + ratings_.offsets[row];
    const float* values = ratings_.values.data() + ratings_.offsets[row];
    const float* own = in_.factors[row];
    const Dense<const float> partners = in_.partners;
    float* const scratch = scratch_;
    const Index stride = stride_;
    Vector norms[vectors] = {};
    for (Index at = 0; at < count; at += 8) {
      const float* partner[8];
      float roots[8], targets[8];
      for (int i = 0; i < 8; ++i) {
        const Index entry = std::min(at + i, count - 1);
        partner[i] = partners.data + Index{indices[entry]} * Width;
        roots[i] = at + i < count ? root_weights[indices[entry]] : 0;
        targets[i] = roots[i] * values[entry];
        const float* later = partners.data + Index{indices[entry + lookahead]} * Width;
        for (int c = 0; c < Width; c += 16) __builtin_prefetch(later + c);
      }
      Vector fitted[2] = {};
      for (int j = 0; j < vectors; ++j) {
        Vector tile[8], square{};
        for (int i = 0; i < 8; ++i) {
          tile[i] = roots[i] * S::load(partner[i] + 8 * j);
          square += tile[i] * tile[i];
        }
        norms[j] += square;
        transpose(tile);
        for (int i = 0; i < 8; ++i) {
          S::store(scratch + (8 * j + i) * stride + at, tile[i]);
          fitted[i % 2] += own[8 * j + i] * tile[i];
        }
      }
      S::store(scratch + Width * stride + at, S::load(targets) - fitted[0] - fitted[1]);
    }
    for (int j = 0; j < vectors; ++j) S::store(squares + 8 * j, norms[j]);
  }

  void prior_mean(Index row, float* prior) const {
    Vector mean[vectors] = {};
    for (Index f = 0; f < in_.features.cols; ++f)
      for (int j = 0; j < vectors; ++j)
        mean[j] += in_.features[row][f] * S::load(in_.coefficients[f] + 8 * j);
    for (int j = 0; j < vectors; ++j) S::store(prior + 8 * j, mean[j]);
  }

  // SplitMix64 of a counter: a row's draws do not depend on which thread makes them.
  void draw_noise(Index row, float* noise) const {
    for (int c = 0; c < Width; c += 4) {
      std::uint64_t bits = in_.seed + std::uint64_t(row * Width + c) * 0x9e3779b97f4a7c15;
      bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
      bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
      bits ^= bits >> 31;
      for (int i = 0; i < 4; ++i) noise[c + i] = in_.quantiles[(bits >> (16 * i)) & 4095];
    }
  }

  // residuals -= relaxation * moved; returns residuals . next. One pass serves two coordinates.
  float shift_then_dot(float step, const float* moved, const float* next) const {
    float* const residual = residuals();
    const Index length = length_;
    const auto update = [&](Index at) {
      const Vector shifted = S::load(residual + at) - step * S::load(moved + at);
      S::store(residual + at, shifted);
      return shifted * S::load(next + at);
    };
    Vector even{}, odd{};
    Index at = 0;
    for (; at + 16 <= length; at += 16) {
      even += update(at);
      odd += update(at + 8);
    }
    if (at < length) even += update(at);
    return S::sum(even + odd);
  }

  const Csr<float>& ratings_;
  const GibbsArguments& in_;
  float* const scratch_;
  Index length_ = 0, stride_ = 0;
};

inline void check(const Csr<float>& ratings, const GibbsArguments& in) {
  const Index rows = ratings.rows, width = in.factors.cols;
  require(width == gibbs_width, "the factors must have GIBBS_WIDTH columns");
  require(in.factors.rows == rows && in.mean_sums.rows == rows && in.weights.size == rows &&
              in.features.rows == rows && in.local_precision.size == rows,
          "an argument does not match the rows of the ratings");
  require(in.partners.rows == ratings.cols && in.partner_weights.size == ratings.cols,
          "an argument does not match the columns of the ratings");
  require(in.mean_sums.cols == width && in.partners.cols == width &&
              in.coefficients.cols == width && in.precisions.size == width,
          "an argument does not match the width of the factors");
  require(in.coefficients.rows == in.features.cols, "each feature needs a row of coefficients");
  require(in.fixed >= 0 && in.fixed < width, "the fixed coordinate is out of range");
  require(in.quantiles.size == 4096, "there must be 4096 quantiles");
}

inline void gibbs_rows(const Csr<float>& ratings, const GibbsArguments& in,
                       const GibbsStatistics& out, int threads) {
  check(ratings, in);
  const int path = active_path;
  const Index width = in.factors.cols, size = (in.features.cols + 1) * width;
  const auto bounds = ratings.chunks(1 << 14, 64);
  const Index chunks = bounds.size() - 1;
  Index longest = 0;
  for (Index row = 0; row < ratings.rows; ++row)
    longest = std::max(longest, ratings.offsets[row + 1] - ratings.offsets[row]);
  const Index scratch_size = (width + 1) * (ceil_div(longest, 16) + 1) * 16;
  const Buffer<float> scratch(worker_count(chunks, threads) * scratch_size), moments(chunks * size);
  std::vector<float> root_weights(ratings.cols);
  for (Index j = 0; j < ratings.cols; ++j) root_weights[j] = std::sqrt(in.partner_weights[j]);

  parallel_for(chunks, threads, [&](Index chunk, int worker) {
    float* partial = moments.data() + chunk * size;
    std::fill_n(partial, size, 0.0f);
    with_simd(path, [&](auto) {
      RowSampler sampler(ratings, in, scratch.data() + worker * scratch_size);
      for (Index row = bounds[chunk]; row < bounds[chunk + 1]; ++row)
        sampler.sample(row, root_weights.data(), out, partial);
    });
  });
  std::fill_n(out.moments, size, 0.0);
  for (Index chunk = 0; chunk < chunks; ++chunk)
    for (Index i = 0; i < size; ++i) out.moments[i] += moments.data()[chunk * size + i];
}

}  // namespace adacf
