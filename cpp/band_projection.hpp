// A history's projection on each spectral band, under each weighting, and its product with items.
#pragma once

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

constexpr Index most_weightings = 8;

template <int Bytes>
class BandProjection {
  using S = Simd<float, Bytes>;
  using Vector = typename S::Vector;

 public:
  // A band is covered by whole vectors, whose lanes outside it have a projection of 0.
  BandProjection(Dense<const float> vectors, const Indices& edges, Index weightings)
      : vectors_(vectors),
        edges_(edges),
        weightings_(weightings),
        last_start_(std::max<Index>(vectors.cols - S::lanes, 0)),
        sums_(weightings * (vectors.cols + S::lanes)) {
    require(std::is_sorted(edges.begin(), edges.end()), "the bands' edges must rise");
    require(weightings <= most_weightings, "there are too many weightings");
  }

  // `weights` has a row of the weightings for each item.
  void project(Span<const std::int32_t> items, const float* weights) {
    with_constant<most_weightings>(weightings_, [&](auto count) ADACF_INLINED {
      add_up<decltype(count)::value>(items, weights);
    });
    masked_.clear();
    each_vector([&](Index start, Index from, Index to) {
      for (Index v = 0; v < weightings_; ++v)
        for (Index k = start; k < start + S::lanes; ++k)
          masked_.push_back(k >= from && k < to ? sums_[v * (vectors_.cols + S::lanes) + k] : 0);
    });
  }

  // Fills a column for each band, and within that for each weighting.
  void score(const Indices& items, Span<const float> gains, float* columns, Index stride) {
    with_constant<most_weightings>(weightings_, [&](auto count) ADACF_INLINED {
      multiply<decltype(count)::value>(items, gains, columns, stride);
    });
  }

 private:
  // Calls body(the vector's first column, and the range of columns that it stands for).
  template <class Body>
  void each_vector(const Body& body) const {
    for (Index band = 0; band + 1 < Index(edges_.size()); ++band)
      for (Index from = edges_[band]; from < edges_[band + 1]; from += S::lanes)
        body(std::min(from, last_start_), from, std::min<Index>(from + S::lanes, edges_[band + 1]));
  }

  // An item's row, from which a whole vector can be read.
  const float* row(Index item) {
    if (vectors_.cols >= S::lanes) return vectors_[item];
    std::copy_n(vectors_[item], vectors_.cols, short_row_);
    return short_row_;
  }

  template <int Count>
  void add_up(Span<const std::int32_t> items, const float* weights) {
    constexpr Index block = 8;  // rows at a time, whose sums stay in registers
    std::fill(sums_.begin(), sums_.end(), 0.0f);
    const Index width = vectors_.cols + S::lanes, whole = vectors_.cols / S::lanes * S::lanes;
    for (Index first = 0; first < items.size; first += block) {
      const Index last = std::min(first + block, items.size);
      for (Index k = 0; k < whole; k += S::lanes) {
        Vector sums[Count];
        for (int v = 0; v < Count; ++v) sums[v] = S::load(&sums_[v * width + k]);
        for (Index n = first; n < last; ++n) {
          const Vector values = S::load(vectors_[items[n]] + k);
          for (int v = 0; v < Count; ++v) sums[v] += weights[n * Count + v] * values;
        }
        for (int v = 0; v < Count; ++v) S::store(&sums_[v * width + k], sums[v]);
      }
      for (Index n = first; n < last; ++n)
        for (int v = 0; v < Count; ++v)
          for (Index k = whole; k < vectors_.cols; ++k)
            sums_[v * width + k] += weights[n * Count + v] * vectors_[items[n]][k];
    }
  }

  template <int Count>
  void multiply(const Indices& items, Span<const float> gains, float* columns, Index stride) {
    const Index size = items.size();
    for (Index slot = 0; slot < size; ++slot) {
      const float *vector = row(items[slot]), *projection = masked_.data();
      const float* later = vectors_[items[std::min(slot + 3, size - 1)]];
      for (Index k = 0; k < vectors_.cols; k += 16) __builtin_prefetch(later + k);
      for (Index band = 0; band + 1 < Index(edges_.size()); ++band) {
        Vector sums[Count] = {};
        for (Index from = edges_[band]; from < edges_[band + 1]; from += S::lanes) {
          const Vector values = S::load(vector + std::min(from, last_start_));
          for (int v = 0; v < Count; ++v, projection += S::lanes)
            sums[v] += values * S::load(projection);
        }
        for (int v = 0; v < Count; ++v)
          columns[(band * Count + v) * stride + slot] = gains[items[slot]] * S::sum(sums[v]);
      }
    }
  }

  const Dense<const float> vectors_;
  const Indices& edges_;
  const Index weightings_, last_start_;
  std::vector<float> sums_, masked_;
  float short_row_[S::lanes] = {};
};

}  // namespace adacf
