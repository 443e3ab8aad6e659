// The gradient of the re-ranker's softmax loss. tests/core/test_ranking.py checks it against NumPy.
#pragma once

#include <cmath>

#include "halves.hpp"
#include "parallel.hpp"

namespace adacf {

struct TrainingLists {
  Dense<const Half> features;      // a row for each place of each list
  Dense<const bool> hits;          // lists by places
  Dense<const float> log_weights;  // added to the scores
};

// score = direct . x + outer . max(0, [x, 1] hidden)
template <class T>
struct Weights {
  Span<T> direct;
  Dense<T> hidden;  // a column for each unit; the last row holds the offsets
  Span<T> outer;
};

constexpr Index unit_multiple = 32;

template <int Bytes>
class GradientSums {
  using S = Simd<float, Bytes>;
  using Vector = typename S::Vector;

 public:
  GradientSums(const TrainingLists& lists, const Weights<const float>& at,
               const Weights<float>& out)
      : lists_(lists),
        at_(at),
        out_(out),
        places_(lists.hits.cols),
        width_(at.direct.size),
        units_(at.outer.size),
        features_(places_ * width_),
        active_(places_ * units_),
        errors_(places_) {}

  // `next` is fetched meanwhile: the lists lie anywhere in memory.
  void add(Index list, Index next) {
    const Half* const stored = lists_.features[list * places_];
    float* const x = features_.data();
    for (Index n = 0, size = places_ * width_; n < size; ++n) x[n] = from_half(stored[n]);
    ahead_ = lists_.features[next * places_], end_ahead_ = ahead_ + places_ * width_;
    forward(x);
    to_errors(lists_.hits[list], lists_.log_weights[list]);
    backward(x);
  }

 private:
  void forward(const float* x) {
    for (Index place = 0; place < places_; ++place)
      std::copy_n(at_.hidden[width_], units_, active(place));
    add_product(x, width_, 1, places_, width_, at_.hidden.data, active(0));
    for (Index place = 0; place < places_; ++place) {
      Vector sums{};
      for (Index unit = 0; unit < units_; unit += S::lanes)
        sums += S::positive_part(S::load(active(place) + unit)) * S::load(&at_.outer[unit]);
      errors_[place] = S::sum(sums) + S::dot(x + place * width_, at_.direct.data, width_);
    }
  }

  // From the scores to the loss's derivative by each: the expected hits less the real ones.
  void to_errors(const bool* hits, const float* log_weights) {
    float best = -std::numeric_limits<float>::infinity(), total = 0, count = 0;
    for (Index place = 0; place < places_; ++place)
      best = std::max(best, errors_[place] += log_weights[place]), count += hits[place];
    for (float& score : errors_)  // products with smaller shares would be denormal, and slow
      total += score = score > best - 40 ? std::exp(score - best) : 0;
    for (Index place = 0; place < places_; ++place)
      errors_[place] = errors_[place] * (count / total) - hits[place];
  }

  void backward(const float* x) {
    for (Index unit = 0; unit < units_; unit += S::lanes) {
      Vector of_outer{}, of_offsets{};
      const Vector outer = S::load(&at_.outer[unit]);
      for (Index place = 0; place < places_; ++place) {
        const Vector sums = S::load(active(place) + unit);
        const Vector errors = sums > 0 ? errors_[place] * outer : Vector{};
        of_outer += errors_[place] * S::positive_part(sums), of_offsets += errors;
        S::store(active(place) + unit, errors);
      }
      S::store(&out_.outer[unit], S::load(&out_.outer[unit]) + of_outer);
      S::store(out_.hidden[width_] + unit, S::load(out_.hidden[width_] + unit) + of_offsets);
    }
    add_product(x, 1, width_, width_, places_, active(0), out_.hidden.data);
    Index feature = 0;
    for (; feature < width_ && width_ >= S::lanes; feature += S::lanes) {
      const Index start = std::min(feature, width_ - S::lanes);  // the last overlaps
      Vector sums{};
      for (Index place = 0; place < places_; ++place)
        sums += errors_[place] * S::load(x + place * width_ + start);
      for (Index n = feature; n < start + S::lanes; ++n) out_.direct[n] += sums[n - start];
    }
    for (; feature < width_; ++feature)
      for (Index place = 0; place < places_; ++place)
        out_.direct[feature] += errors_[place] * x[place * width_ + feature];
  }

  // out += a b, where a's entry (i, k) is at i * row_step + k * inner_step, and b has the units as
  // columns.
  void add_product(const float* a, Index row_step, Index inner_step, Index rows, Index inner,
                   const float* b, float* out) {
    constexpr Index height = 5;  // with two vectors a row, the sums fill AVX2's registers
    for (Index first = 0; first < rows; first += height) {
      const float* from[height];
      for (Index i = 0; i < height; ++i) from[i] = a + std::min(first + i, rows - 1) * row_step;
      for (Index unit = 0; unit < units_; unit += 2 * S::lanes) {
        Vector sums[height][2] = {};
        for (Index k = 0; k < inner; ++k) {
          __builtin_prefetch(ahead_ += ahead_ + 4 < end_ahead_ ? 4 : 0);
          const Vector left = S::load(b + k * units_ + unit),
                       right = S::load(b + k * units_ + unit + S::lanes);
          for (Index i = 0; i < height; ++i)
            sums[i][0] += from[i][k * inner_step] * left,
                sums[i][1] += from[i][k * inner_step] * right;
        }
#pragma GCC unroll 5
        for (Index i = 0; i < height; ++i)
          for (Index j = 0; j < 2 && first + i < rows; ++j) {
            float* to = out + (first + i) * units_ + unit + j * S::lanes;
            S::store(to, S::load(to) + sums[i][j]);
          }
      }
    }
  }

  float* active(Index place) { return active_.data() + place * units_; }

  const TrainingLists& lists_;
  const Weights<const float>& at_;
  const Weights<float>& out_;
  const Index places_, width_, units_;
  Buffer<float> features_, active_;
  std::vector<float> errors_;
  const Half *ahead_ = nullptr, *end_ahead_ = nullptr;
};

// `out` gets the gradient of the negative log-likelihood of the hits in the lists of `batch`.
inline void reranker_gradient(const TrainingLists& lists, const Indices& batch,
                              const Weights<const float>& at, const Weights<float>& out) {
  require(lists.log_weights.rows == lists.hits.rows && lists.log_weights.cols == lists.hits.cols &&
              lists.hits.cols > 0 && lists.features.rows == lists.hits.rows * lists.hits.cols,
          "the features, the hits and the weights differ in shape");
  require(at.direct.size == lists.features.cols && at.hidden.rows == at.direct.size + 1 &&
              at.hidden.cols == at.outer.size && at.outer.size % unit_multiple == 0,
          "the network must match the features, and have a multiple of 32 units");
  std::fill_n(out.direct.data, out.direct.size, 0.0f);
  std::fill_n(out.hidden.data, out.hidden.rows * out.hidden.cols, 0.0f);
  std::fill_n(out.outer.data, out.outer.size, 0.0f);
  with_simd(active_path, [&](auto bytes) ADACF_INLINED {
    GradientSums<decltype(bytes)::value> sums(lists, at, out);
    for (std::size_t n = 0; n < batch.size(); ++n)
      sums.add(batch[n], batch[(n + 1) % batch.size()]);
  });
}

}  // namespace adacf
